"""Reading STEP files, which the optional library cascadio turns into triangles."""

import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import Any

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry import _step_mesher
from heliograd.datasets.geometry._glb import scene_pieces
from heliograd.datasets.geometry._mesh import UNITS, Piece, check_unit, damaged
from heliograd.datasets.tables import quoted, read_text

MAX_STEP_BYTES = 100_000_000
SECONDS, SECONDS_PER_MB = 120, 10  # that meshing may take

_PREFIXES = {
    "$": 1.0,
    ".KILO.": 1e3,
    ".DECI.": 0.1,
    ".CENTI.": 0.01,
    ".MILLI.": 1e-3,
    ".MICRO.": 1e-6,
}
_NAMED = {"INCH": "in", "FOOT": "ft", "METRE": "m", "CENTIMETRE": "cm", "MILLIMETRE": "mm"}
# What OpenCASCADE and CAD programs write in place of a name.
_NO_NAME = re.compile(r"=>.*|NAUO\d*|COMPOUND|SOLID|SHELL|FACE|Open CASCADE STEP translator.*")


def read_step(path: PathLike, unit: float | None, wanted: Collection[str]) -> list[Piece]:
    """The parts of a file in metres, each where its assembly puts it."""
    text = read_text(path, MAX_STEP_BYTES).strip()
    if not text.startswith("ISO-10303-21"):
        raise InputError(f"{path}: this is not a STEP file. Export it as STEP AP214 or AP242.")
    if "END-ISO-10303-21" not in text:
        raise damaged(path, "its last line, END-ISO-10303-21, is missing")
    if importlib.util.find_spec("cascadio") is None:
        raise InputError(
            f"{path}: reading STEP needs an extra. Install it with: pip install "
            "'heliograd[step]'; or export the model as 3MF, STL or GLB."
        )
    if other := re.search(r"(?i)DOCUMENT_FILE\s*\(\s*'([^']{0,999}\.(stp|step))'", text):
        raise InputError(
            f"{path}: its parts lie in other files, such as {quoted(other[1])}, and no other file "
            "is read. Export the assembly as one file."
        )
    check_unit(path, unit, _units(path, text))
    glb, meshed, faulty = _meshed(str(path), text)
    if (lost := len(re.findall(r"=\s*ADVANCED_FACE\s*\(", text)) - meshed) > 0:
        warn(f"{path}: {lost:,} of its surfaces could not be meshed. Repair or export it again.")
    elif faulty:
        warn(f"{path}: some of its entries are faulty. Check the shape, or export it again.")
    start = 20 + int.from_bytes(glb[12:16], "little")
    header = json.loads(glb[20:start].decode(errors="replace"))
    _name_by_part(header)
    return scene_pieces(path, header, wanted, lambda: glb[start:])


def _units(path: PathLike, text: str) -> list[float]:
    """The units of the file's shapes in metres, with NaN for one that has no usual name."""
    lists = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([#\d,\s]*)", text)
    assigned, found = set(re.findall(r"\d+", " ".join(lists))), []
    for number, entry in re.findall(r"#(\d+)\s*=\s*\(([^;]{0,300}LENGTH_UNIT[^;]{0,300});", text):
        if number not in assigned:
            continue
        if named := re.search(r"CONVERSION_BASED_UNIT\s*\(\s*'([^']*)'", entry):
            word = named[1].upper().replace("METER", "METRE")
            found.append(UNITS.get(_NAMED.get(word, word.lower()), float("nan")))
        elif metric := re.search(r"SI_UNIT\s*\(\s*([$.\w]+)\s*,\s*\.METRE\.", entry):
            found.append(_PREFIXES.get(metric[1], float("nan")))
    if not found:
        raise InputError(f"{path}: it states no unit of length. Export it again, with its shapes.")
    return found


@lru_cache(maxsize=2)  # a case reads one file for each of its parts
def _meshed(path: str, text: str) -> tuple[bytes, int, bool]:
    """The model as GLB, the number of its surfaces, and whether the library saw faults."""
    seconds = SECONDS + SECONDS_PER_MB * len(text) / 1e6
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "model.step"), Path(folder, "model.glb")
        source.write_bytes(text.encode() + b"\n")
        command = [sys.executable, "-P", _step_mesher.__file__, str(source), str(target)]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{path}: meshing did not end within {seconds:.0f} s. Leave small parts out, or "
                "export the model as 3MF, STL or GLB."
            ) from None
        said = re.sub(r"\x1b\[[\d;]*m|\*", "", (done.stdout + done.stderr).decode(errors="replace"))
        if done.returncode or not (glb := target.read_bytes()):
            lines = [line.strip() for line in said.splitlines() if line.strip()] or [""]
            cause = lines[-1 if done.returncode else 0][:150]
            raise InputError(
                f"{path}: no surface could be read{f' ({cause})' if cause else ''}. Export solids "
                "or surfaces as STEP again, or export the model as 3MF, STL or GLB."
            )
        return glb, int(target.with_suffix(".count").read_text()), "ERR" in said


def _name_by_part(header: dict[str, Any]) -> None:
    """Give each mesh a node with its part's name, below the node of its occurrence."""
    nodes = header["nodes"]
    for item in nodes + header["meshes"]:
        if _NO_NAME.fullmatch(item.get("name", "")):
            del item["name"]
    for node in nodes[:]:
        if "mesh" in node:
            node.setdefault("children", []).append(len(nodes))
            nodes.append({"mesh": node.pop("mesh")})
