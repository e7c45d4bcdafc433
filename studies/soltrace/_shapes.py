"""SolTrace's letters for apertures and surfaces, and its frames, in the tracer's terms.

The errors raised here name no file or line; the caller adds them.
"""

import math

import numpy as np

from heliograd._errors import InputError
from heliograd._units import DEGREE
from heliograd.datasets.geometry import ElementRecord, Numbers, Placement
from heliograd.datasets.tables import quoted
from heliograd.raytrace.stages import Corner, Outline, Quadric

LARGEST = 1e8  # length, in m, or curvature: products of four must stay within single precision

_QUADRICS = "f (plane), p (paraboloid), s (sphere), o or g (conic), c (cone) or t (cylinder)"
_OTHER_SURFACES = {
    "d": "torus",
    "r": "polynomial of revolution",
    "m": "Zernike series",
    "i": "cubic spline",
    "v": "VSHOT data",
    "e": "finite-element data",
}
_OF_FILES = {"ply": "r", "mon": "m", "csi": "i", "sht": "v", "fed": "e"}


def axes_of(place: Placement) -> np.ndarray:
    """The x, y and z of a stage or an element, as rows, in its parent's frame."""
    _check_size("a coordinate", place.origin)
    w = [aim - origin + 0.0 for aim, origin in zip(place.aim, place.origin, strict=True)]
    if not (length := math.hypot(*w)):
        raise InputError("the aim point is the origin, so it gives no direction. Move it.")
    x, y, z = (part / length for part in w)
    alpha, gamma = math.atan2(x, z), place.rotation * DEGREE
    a, b, cos, sin = math.cos(alpha), math.sin(alpha), math.cos(gamma), math.sin(gamma)
    u_v_w = [[a, 0, -b], [-y * b, z * a + x * b, -y * a], [x, y, z]]
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ u_v_w


def shape_of(element: ElementRecord) -> tuple[Quadric, list[Outline]]:
    """An element's surface, and its aperture in one or two convex parts."""
    quadric = _quadric(element)
    _check_size("a curvature", quadric[:3])
    _check_size("a parameter of the aperture", element.sizes)
    if not quadric.tube:
        return quadric, _outlines(element.aperture, element.sizes)
    if element.aperture != "l" or any(element.sizes[:2]) or element.sizes[2] <= 0:
        raise InputError(
            "a cylinder (surface t) needs aperture l, with A = B = 0 and its length C."
        )
    radius = 1 / quadric.xx
    _check_size("the cylinder's radius", (radius,))
    return quadric, [_rectangle(-radius, radius, element.sizes[2])]


def root_cutoff_of(element: ElementRecord, outlines: list[Outline]) -> float:
    """SolTrace tries a sphere's far root only if the near one is above its highest corner."""
    reach = max(outline.reach() for outline in outlines)
    if (
        element.surface != "s"
        or element.aperture == "l"
        or not 0 < element.parameters[0] * reach <= 1
    ):
        return -math.inf
    return (1 - math.sqrt(1 - (element.parameters[0] * reach) ** 2)) / element.parameters[0]


def _quadric(element: ElementRecord) -> Quadric:
    letter, strip = element.surface, element.aperture == "l"
    if element.file:
        kind = _OTHER_SURFACES.get(_OF_FILES.get(element.file.rpartition(".")[2].lower(), ""))
        raise InputError(
            f"the surface file {quoted(element.file)}{f' ({kind})' if kind else ''} is not "
            f"supported. Clear that field and use {_QUADRICS}, or disable the element."
        )
    p1, p2, p3 = element.parameters[:3]
    if letter == "f" or (letter == "c" and p1 == 90):
        return Quadric()
    if letter == "p":
        if strip and p2:
            raise InputError("a parabola over aperture l is a trough. Make its second parameter 0.")
        return Quadric(p1, p2)
    if letter == "s":
        return Quadric(p1, 0.0 if strip else p1, p1)
    if letter == "o":
        return Quadric(p1, p1, p1 * p2)
    if letter == "g":
        if p3 and p1 and p2 and p1 != p2:
            raise InputError(
                "surface g (general conic) with two different curvatures and a conic parameter is "
                "not a quadric, and is not supported. Make them equal, or make one of the three 0."
            )
        return Quadric(p1, p2, p3 * (p1 or p2))
    if letter == "c":
        if not 0 < p1 < 180:
            raise InputError(f"a cone's half-angle must lie between 0 and 180 degrees; got {p1:g}.")
        slope = 1 / max(math.tan(p1 * DEGREE), 1e-300, key=abs)
        return Quadric(slope, slope, -1 / slope, 0.0)
    if letter == "t":
        if p1 <= 0:
            raise InputError(f"a cylinder's parameter is 1 / radius, above 0; got {p1:g}.")
        return Quadric(p1, 0.0, p1, tube=True)
    kind = (
        f"({_OTHER_SURFACES[letter]}) is not supported"
        if letter in _OTHER_SURFACES
        else "is unknown"
    )
    raise InputError(f"surface {quoted(letter)} {kind}. Use {_QUADRICS}, or disable the element.")


def _outlines(letter: str, sizes: Numbers) -> list[Outline]:
    a, b, c = sizes[:3]

    def need(holds: bool, what: str) -> None:
        if not holds:
            got = ", ".join(f"{x:g}" for x in sizes)
            raise InputError(f"aperture {letter} needs {what}; its parameters are {got}.")

    if letter in ("c", "h", "t"):
        need(a > 1 / LARGEST, "a diameter A above 0")
        if letter == "c":
            return [Outline(outer=a / 2)]
        angles = np.radians(range(0, 360, 60) if letter == "h" else (90, 210, 330))
        return [Outline(tuple((a / 2 * math.cos(x), a / 2 * math.sin(x)) for x in angles))]
    if letter == "r":
        need(min(a, b) > 1 / LARGEST, "a width A and a height B above 0")
        return [_rectangle(-a / 2, a / 2, b)]
    if letter == "l":
        need(min(b - a, c) > 1 / LARGEST, "its edges A below B, and a length C above 0")
        return [_rectangle(a, b, c)]
    if letter == "a":
        need(a >= 0 and min(b - a, c) > 1 / LARGEST, "radii 0 <= A < B, and C degrees above 0")
        return [Outline(inner=a, outer=b, half_angle=min(c / 360, 1) * math.pi)]
    if letter in ("i", "q"):
        one, two, three, four = zip(sizes[::2], sizes[1::2], strict=True)
        parts = [(one, two, three), (one, three, four)][: 1 + (letter == "q")]
        parts = [part for part in parts if abs(_area(*part)) > LARGEST**-2]
        need(bool(parts), "corners that are not in one line")
        return [Outline(part) for part in parts]
    raise InputError(f"aperture {quoted(letter)} is unknown. Use c, h, t, r, a, l, i or q.")


def _rectangle(left: float, right: float, length: float) -> Outline:
    half = length / 2
    return Outline(((left, -half), (right, -half), (right, half), (left, half)))


def _area(a: Corner, b: Corner, c: Corner) -> float:
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2


def _check_size(what: str, values: Numbers) -> None:
    if (largest := max(map(abs, values))) > LARGEST:
        raise InputError(f"{what} is {largest:g}, past the limit of {LARGEST:g}. Check its unit.")
