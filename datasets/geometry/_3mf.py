"""Reading 3MF files: the core format, and the parts of its production extension."""

import zipfile
import zlib
from array import array
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import (
    MAX_FACES,
    MAX_PARTS,
    UNITS,
    Piece,
    check_geometry,
    check_nodes,
    check_size,
    check_unit,
    damaged,
    placed,
    plain_name,
)
from heliograd.datasets.geometry._opc import Attributes, Package, part_key
from heliograd.datasets.tables import quoted

_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing/"
_CORE, _PRODUCTION = f"{_SCHEMAS}core/2015/02", f"{_SCHEMAS}production/2015/06"
_VERTEX, _TRIANGLE = f"{_CORE} vertex", f"{_CORE} triangle"
# The extensions that are read, or that leave the shape as it is.
_HARMLESS = {_CORE, _PRODUCTION, f"{_SCHEMAS}material/2015/02", f"{_SCHEMAS}trianglesets/2021/07"}
_SETTINGS = "Metadata/model_settings.config"  # Bambu Studio and OrcaSlicer keep names there
_METRES = {
    "micron": 1e-6,
    "millimeter": UNITS["mm"],
    "centimeter": UNITS["cm"],
    "inch": UNITS["in"],
    "foot": UNITS["ft"],
    "meter": UNITS["m"],
}
_MAX_LINKS = 5 * MAX_PARTS


class _Link(NamedTuple):
    """A build item or a component."""

    part: str
    number: int
    matrix: np.ndarray


@dataclass
class _Object:
    name: str = ""
    kind: str = "model"
    points: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("q"))
    links: list[_Link] = field(default_factory=list)


class _Model:
    """One model part. `faces` and `links` count on from those of the parts read before it."""

    def __init__(self, package: Package, part: str, faces: int = 0, links: int = 0) -> None:
        self.path, self.part, self.faces, self.links = package.path, part_key(part), faces, links
        self.unit = ""
        self.objects: dict[int, _Object] = {}
        self.items: list[_Link] = []
        self._prefixes: dict[str | None, str] = {}
        self._open = _Object()
        package.parse(part, self._element, self._prefixes.__setitem__)

    def _element(self, name: str, given: Attributes) -> None:
        if not self.unit:
            self._begin(name, given)
        elif name == _TRIANGLE:
            self._open.corners.extend((int(given["v1"]), int(given["v2"]), int(given["v3"])))
            self.faces += 1
            if self.faces > MAX_FACES:
                check_size(self.path, self.faces)
        elif name == _VERTEX:
            self._open.points.extend((float(given["x"]), float(given["y"]), float(given["z"])))
        elif name == f"{_CORE} object":
            if (number := int(given["id"])) in self.objects:
                raise damaged(self.path, f"two objects have the id {number}")
            self._open = _Object(plain_name(given.get("name", "")), given.get("type", "model"))
            self.objects[number] = self._open
            self._count()
        elif name in (f"{_CORE} component", f"{_CORE} item"):
            part = part_key(given.get(f"{_PRODUCTION} path", "")) or self.part
            link = _Link(part, int(given["objectid"]), self._matrix(given.get("transform", "")))
            (self.items if name.endswith("item") else self._open.links).append(link)
            self._count()

    def _begin(self, name: str, given: Attributes) -> None:
        if name != f"{_CORE} model":
            raise damaged(self.path, f"the part {quoted(self.part)} is not a 3MF model")
        self.unit = given.get("unit", "millimeter").strip().lower()
        if self.unit not in _METRES:
            raise InputError(
                f"{self.path}: its unit {quoted(self.unit)} is none of {', '.join(_METRES)}. "
                "Export it in one of these."
            )
        for prefix in given.get("requiredextensions", "").split():
            if (extension := self._prefixes.get(prefix, prefix)) not in _HARMLESS:
                raise InputError(
                    f"{self.path}: the extension {quoted(extension.removeprefix(_SCHEMAS))} is "
                    "needed but not read. Export the model as plain triangles."
                )

    def _count(self) -> None:
        self.links += 1
        if self.links > _MAX_LINKS:
            raise _too_many(self.path)

    def _matrix(self, text: str) -> np.ndarray:
        """The file's matrices multiply rows from the right; this one multiplies columns."""
        matrix = np.eye(4)
        if words := text.split():
            if len(words) != 12:
                raise damaged(self.path, f"a transform has {len(words)} numbers instead of 12")
            matrix[:3] = np.array(words, dtype=float).reshape(4, 3).T
        return matrix


def read_3mf(path: PathLike, unit: float | None, wanted: Collection[str]) -> list[Piece]:
    """The objects of a file's build in metres, each where its transforms put it."""
    try:
        with zipfile.ZipFile(path) as archive:
            package = Package(path, archive)
            models = _models(package)
            settings = _settings(package)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise damaged(
            path, f"it cannot be unpacked as a zip archive ({str(error)[:100]})"
        ) from None
    root = next(iter(models.values()))
    check_unit(path, unit, [scale := _METRES[root.unit]])
    instances = _instances(root, models, settings, wanted)
    check_size(path, sum(len(shape.corners) for _, _, shape, _ in instances) // 3, len(instances))
    pieces = []
    arrays: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for key, name, shape, matrix in instances:
        if id(shape) not in arrays:
            points = np.frombuffer(shape.points).reshape(-1, 3)
            used, faces = np.unique(np.frombuffer(shape.corners, np.int64), return_inverse=True)
            check_geometry(path, points, used)
            arrays[id(shape)] = points[used], faces.reshape(-1, 3)
        vertices, faces = placed(*arrays[id(shape)], matrix)
        pieces.append(Piece(key, name, vertices * scale, faces))
    return pieces


def _too_many(path: PathLike) -> InputError:
    return InputError(
        f"{path}: there are more objects and components than the limit of {_MAX_LINKS:,}. "
        "Join the parts that share a material."
    )


def _models(package: Package) -> dict[str, _Model]:
    """The root model, and then the parts to which it refers."""
    targets: list[str] = []

    def relationship(name: str, given: Attributes) -> None:
        if not targets and given.get("Type") == f"{_SCHEMAS}2013/01/3dmodel":
            targets.append(given["Target"])

    if "_rels/.rels" in package:
        package.parse("_rels/.rels", relationship)
    if not targets and "3D/3dmodel.model" not in package:
        raise InputError(f"{package.path}: this zip archive holds no 3MF model. Unpack it first.")
    last = root = _Model(package, targets[0] if targets else "3D/3dmodel.model")
    models = {root.part: root}
    for link in root.items + [link for each in root.objects.values() for link in each.links]:
        if link.part not in models:
            last = models[link.part] = _Model(package, link.part, last.faces, last.links)
            if last.unit != root.unit:
                raise InputError(
                    f"{package.path}: the model is in {root.unit}, but its part "
                    f"{quoted(link.part)} is in {last.unit}. Export it in one unit."
                )
    return models


def _settings(package: Package) -> dict[tuple[str, str], Attributes]:
    """A slicer's name and subtype by the ids of an object and its part, "" for the whole."""
    found: dict[tuple[str, str], Attributes] = {}
    owner: str = ""
    entry: Attributes = {}

    def element(name: str, given: Attributes) -> None:
        nonlocal owner, entry
        if name == "metadata":
            if given.get("key") == "name":
                entry.setdefault("name", plain_name(given.get("value", "")))
        elif name in ("object", "part"):
            owner = given.get("id", "") if name == "object" else owner
            entry = {"subtype": given.get("subtype", "normal_part")}
            found[owner, given.get("id", "") if name == "part" else ""] = entry
            if len(found) > _MAX_LINKS:
                raise _too_many(package.path)
        elif name == "plate":
            entry = {}

    if _SETTINGS in package:
        package.parse(_SETTINGS, element)
    return found


def _instances(
    root: _Model,
    models: dict[str, _Model],
    settings: dict[tuple[str, str], Attributes],
    wanted: Collection[str],
) -> list[tuple[Hashable, str, _Object, np.ndarray]]:
    path, instances, visits, aids = root.path, [], 0, 0
    names: dict[str, None] = {}
    matched: set[str] = set()
    stack: list[tuple[_Link, np.ndarray, tuple[Hashable, str], frozenset[str], tuple[int, ...]]]
    stack = [(item, np.eye(4), ("", ""), frozenset(), ()) for item in reversed(root.items)]
    while stack:
        link, matrix, owner, chosen, parents = stack.pop()
        if (visits := visits + 1) + len(stack) > _MAX_LINKS:
            raise _too_many(path)
        if link.part not in models or link.number not in models[link.part].objects:
            raise damaged(path, f"object {link.number} is missing from {quoted(link.part)}")
        if len(parents) > 100:
            raise damaged(path, f"object {link.number} holds itself, or lies over 100 deep")
        shape = models[link.part].objects[link.number]
        ids = (str(parents[-1]), str(link.number)) if parents else (str(link.number), "")
        entry = settings.get(ids, {})
        subtype = entry.get("subtype", "normal_part")
        if subtype == "negative_part" and (chosen or not wanted):
            raise InputError(
                f"{path}: a slicer's negative part cuts into the shape, which is not read. "
                "Subtract it with a mesh boolean, or delete it."
            )
        if subtype != "normal_part" or (shape.corners and shape.kind not in ("model", "surface")):
            aids += bool(chosen or not wanted)
            continue
        name = entry.get("name") or shape.name
        # A slicer renames an object but not its only part, which keeps its source file's name.
        alone = entry and parents and len(root.objects.get(parents[-1], shape).links) == 1
        if name:
            owner = owner if alone and owner[1] else (visits, name)
            names[name] = None
            chosen |= {name} if name in wanted else set()
        matrix = matrix @ link.matrix
        if shape.corners and (chosen or not wanted):
            instances.append((*owner, shape, matrix))
            matched |= chosen
        parents += (link.number,)
        stack += [(child, matrix, owner, chosen, parents) for child in reversed(shape.links)]
    check_nodes(path, wanted, (name for name in names if name in matched or name not in wanted))
    if aids:
        warn(f"{path}: supports and modifiers for printing are left out ({aids:,}).")
    return instances
