"""Triangle meshes, and the limits and checks that all their file formats share."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, suggest
from heliograd._files import PathLike
from heliograd.datasets.tables import quoted

MAX_FACES = 2_000_000
MAX_PARTS = 20_000
MAX_MESH_BYTES = 300_000_000
MAX_COORDINATE = 1e12  # m

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_UNIT_WORDS = {
    "metre": "m",
    "centimetre": "cm",
    "millimetre": "mm",
    "inch": "in",
    "foot": "ft",
    "feet": "ft",
}


@dataclass(frozen=True, eq=False)
class Mesh:
    """A named surface of flat triangles.

    Attributes:
        name: The node, object or solid in the file, or else the file's name without its suffix.
        vertices: Positions in metres, float64, of shape (n, 3).
        faces: Indices into `vertices`, of shape (m, 3).
        dropped: How many zero-area and duplicated faces were taken out on reading.
    """

    name: str
    vertices: np.ndarray
    faces: np.ndarray
    dropped: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"A mesh's name must be text; got {self.name!r}.")
        place = f"Mesh {quoted(self.name)}"
        try:
            vertices, faces = np.asarray(self.vertices, dtype=float), np.asarray(self.faces)
        except (TypeError, ValueError):
            raise InputError(f"{place}: vertices and faces must be arrays of numbers.") from None
        for label, array in (("vertices", vertices), ("faces", faces)):
            if array.ndim != 2 or array.shape[1] != 3 or not len(array):
                raise InputError(f"{place}: {label} must have shape (n, 3); got {array.shape}.")
        if faces.dtype.kind not in "iu":
            raise InputError(f"{place}: faces must be whole numbers; got {faces.dtype}.")
        check_geometry(place, vertices, faces)
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces.astype(np.int64, copy=False))


class Piece(NamedTuple):
    """Triangles as a file gives them, in its unit. Pieces with one `key` make one `Mesh`."""

    key: Hashable
    name: str  # empty if the file gives none
    vertices: np.ndarray
    faces: np.ndarray
    up: str | None = None  # the optical axis, if the file itself states it


def to_z_up(vertices: np.ndarray) -> np.ndarray:
    """Points turned about x, without rounding, so that +y becomes +z."""
    return vertices[:, [0, 2, 1]] * [1, -1, 1] + 0.0


def to_y_up(vertices: np.ndarray) -> np.ndarray:
    """The inverse of `to_z_up`."""
    return vertices[:, [0, 2, 1]] * [1, 1, -1] + 0.0


def placed(
    vertices: np.ndarray, faces: np.ndarray, matrix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Triangles moved by a 4 by 4 matrix. Mirrored faces are reversed, to keep their front."""
    turn = matrix[:3, :3]
    winding = [0, 2, 1] if np.linalg.det(turn) < 0 else [0, 1, 2]
    return sum(vertices[:, [i]] * turn[:, i] for i in range(3)) + matrix[:3, 3], faces[:, winding]


def check_unit(path: PathLike, given: float | None, stated: Collection[float]) -> None:
    """Refuse a given unit that is none of those that the file states, all in metres."""
    if given is not None and given not in stated:
        names = {metres: name for name, metres in UNITS.items()}
        named, names = names[given], names | {1e-6: "microns", UNITS["in"]: "inches"}
        own = " and ".join(dict.fromkeys(names.get(x, "another unit") for x in stated))
        raise InputError(
            f"{path}: the file states that it is in {own}, but `unit` is {named!r}. "
            "Leave `unit` out, or export the file in the right unit."
        )


def metres_per(path: PathLike, unit: object) -> float:
    """The length of a named unit in metres."""
    word = str(unit).strip().lower()
    if word in UNITS:
        return UNITS[word]
    spelt_out = suggest(word, _UNIT_WORDS).split("'")
    hint = suggest(_UNIT_WORDS[spelt_out[1]] if len(spelt_out) > 1 else word, UNITS)
    raise InputError(f"{path}: {quoted(str(unit))} is not a known unit. {hint}")


def check_geometry(place: PathLike, vertices: np.ndarray, indices: np.ndarray) -> None:
    """Refuse coordinates that are not finite, and indices that point to no vertex."""
    bad = ~(np.abs(vertices) <= MAX_COORDINATE)
    if bad.any():
        raise InputError(
            f"{place}: a vertex has the coordinate {vertices[bad][0]:g}, which is not a finite "
            f"number under {MAX_COORDINATE:g}. Repair or delete that vertex."
        )
    if indices.size and not 0 <= indices.min() <= indices.max() < len(vertices):
        raise InputError(
            f"{place}: a face has a vertex index out of range (there are {len(vertices):,} "
            "vertices). Repair the mesh, or export it again."
        )


def check_size(path: PathLike, faces: int, parts: int = 1) -> None:
    """Refuse more faces or parts than the limits."""
    if faces > MAX_FACES:
        raise InputError(
            f"{path}: {faces:,} faces are more than the limit of {MAX_FACES:,}. "
            "Decimate the mesh, or export it with a coarser tolerance."
        )
    if parts > MAX_PARTS:
        raise InputError(
            f"{path}: {parts:,} parts are more than the limit of {MAX_PARTS:,}. "
            "Join the parts that share a material."
        )


def check_nodes(path: PathLike, wanted: Collection[str], names: Iterable[str]) -> None:
    """Refuse a wanted name that is not among a file's `names`."""
    known = dict.fromkeys(filter(None, names))
    for name in wanted:
        if name not in known:
            hint = suggest(name, [other[:100] for other in known][:500])
            hint = hint[:600] if known else "The file names none, so leave `nodes` out."
            raise InputError(f"{path}: no part with faces is named {quoted(name)}. {hint}")


def damaged(place: PathLike, fault: str) -> InputError:
    """The error for a file that breaks its format."""
    return InputError(f"{place}: {fault}. The file is cut short or damaged; export it again.")


def no_faces(path: PathLike) -> InputError:
    """The error for a file without a surface."""
    return InputError(
        f"{path}: there are no faces; the file is empty, cut short, or holds only lines or a "
        "point cloud. Export a surface mesh."
    )


def plain_name(name: str) -> str:
    """A name on one line, in composed Unicode, without characters that files cannot hold."""
    name = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", " ", name)
    return unicodedata.normalize("NFC", name).strip()


def parse_numbers(path: PathLike, words: list[str]) -> np.ndarray:
    """Words as float64. Some exporters follow their locale and write decimal commas throughout."""
    joined = " ".join(words)
    plain = words
    if "\u2212" in joined or "," in joined:
        joined = joined.replace("\u2212", "-")
        if "." not in joined:
            joined = re.sub(r"(?<=\d),(?=\d)", ".", joined)
        plain = joined.split(" ")
    try:
        if "_" not in joined:  # Python would read 1_0 as ten
            return np.fromiter(map(float, plain), float, len(plain))
    except ValueError:
        pass
    number = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
    bad = next(word for word, text in zip(words, plain, strict=True) if not number.fullmatch(text))
    raise InputError(
        f"{path}: {quoted(bad)} is not a number. Write plain numbers such as -12.5, with spaces "
        "between them, or export the file again."
    )
