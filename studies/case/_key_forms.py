"""Short ways to state the usual kinds of key."""

import dataclasses
from typing import Any

from heliograd.studies.case._key import CONTINUOUS, REQUIRED, Key


def size(name: str, meaning: str, high: float, default: Any = REQUIRED, **more: Any) -> Key:
    return Key(name, meaning, default, low=0, high=high, above=True, **more)


def amount(name: str, meaning: str, high: float, default: Any = 0.0, **more: Any) -> Key:
    return Key(name, meaning, default, low=0, high=high, **more)


def share(name: str, meaning: str, default: Any = 0.0, **more: Any) -> Key:
    return amount(name, meaning, 1, default, **more)


def signed(name: str, meaning: str, limit: float, default: Any = 0.0, **more: Any) -> Key:
    return Key(name, meaning, default, low=-limit, high=limit, **more)


def spread(name: str, meaning: str, high: float = 100, default: Any = 0.0) -> Key:
    return amount(name, meaning, high, default, usual=(0.02, high))


def celsius(name: str, meaning: str, default: Any = REQUIRED, high: float = 1500) -> Key:
    return Key(name, meaning, default, low=-100, high=high)


def count(name: str, meaning: str, default: Any = 1, high: int = 10_000) -> Key:
    return Key(name, meaning, default, "whole", low=1, high=high)


def word(name: str, meaning: str, words: str, default: Any = REQUIRED) -> Key:
    return Key(name, meaning, default, "word", words=tuple(words.split()))


def named(section: str, *keys: Key) -> list[Key]:
    """`keys` for each table of a `section` that its user names. Their numbers may be formulas."""
    return [
        dataclasses.replace(x, name=f"{section}.NAME.{x.name}", formulas=x.kind in CONTINUOUS)
        for x in keys
    ]
