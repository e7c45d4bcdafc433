"""The register of case keys. Each part of the code declares those that it reads."""

import dataclasses
from importlib.resources import files

from heliograd.studies.case._key import Key

FORMAT_VERSION = 1

KEYS: dict[str, Key] = {}
"""Every key, by its name. `docs/case-files.md` lists the same keys."""

SECTIONS: list[str] = []

# The order of a written case, of the manual, and of a case's leaves, on which programs may rely.
# Keys that the file does not name come last, by name.
_ORDER = (files(__package__) / "key_order.txt").read_text("utf-8").split()
_PLACES = {name: place for place, name in enumerate(_ORDER)}


def declare(part: str, *keys: Key) -> None:
    """Add `keys` that describe that `part` of a case, or with "" keys that several parts read."""
    for key in keys:
        if key.name in KEYS:
            raise ValueError(f"The key {key.name} is declared twice.")
        KEYS[key.name] = dataclasses.replace(key, part=part)
    for name in sorted(KEYS, key=lambda name: (_PLACES.get(name, len(_PLACES)), name)):
        KEYS[name] = KEYS.pop(name)
    SECTIONS[:] = dict.fromkeys(map(section_of, KEYS))


def add_word(name: str, word: str) -> None:
    """Let a key that takes one of several words take this one too."""
    KEYS[name] = dataclasses.replace(KEYS[name], words=(*KEYS[name].words, word))


def section_of(name: str) -> str:
    """The section that a key stands in."""
    return name.partition(".")[0]
