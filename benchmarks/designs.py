"""Every family of collectors as a function of a few parameters, for the gradient benchmarks.

The first two parameters of a family are the sun's angles. A design is given by each parameter's
share of its range.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from heliograd import raytrace as rt

Range = tuple[float, float]


class Family(NamedTuple):
    build: Callable[..., Any]
    ranges: list[Range]

    def designs(self, count: int) -> np.ndarray:
        """The first so many seeded designs, with room for a step to each side."""
        return np.random.default_rng(0).random((count, len(self.ranges))).clip(0.03, 0.97)

    def trace(self, shares: Any, seed: int, rays: int) -> rt.Optics:
        low, high = np.array(self.ranges).T
        transverse, longitudinal, *own = low + (high - low) * shares
        sun = rt.Sun(transverse=transverse, longitudinal=longitudinal)
        return rt.trace(self.build(*own), sun, rays=rays, seed=seed)


def mirror(slope: Any) -> rt.Mirror:
    return rt.Mirror(0.9, slope)


def trough(slope: Any, width: Any, focal: Any, diameter: Any) -> Any:
    return rt.Trough(width, focal, 8.0, rt.Tube(diameter), mirror(slope), rt.Envelope(0.125))


def circular_trough(slope: Any, width: Any, radius: Any, height: Any) -> Any:
    return rt.Trough(width, height, 8.0, rt.Tube(0.07), mirror(slope), radius=radius)


def spline_trough(*offsets: Any) -> Any:
    spline = rt.Spline(jnp.array(offsets))
    return rt.Trough(5.0, 1.5, 8.0, rt.Tube(0.06), mirror(0.004), spline=spline)


def spline_cpc(*offsets: Any) -> Any:
    spline = rt.Spline(jnp.array(offsets))
    return rt.CPC(0.35, rt.Plate(0.1), 1.0, mirror(0.01), height_share=0.6, spline=spline)


def plate_cpc(form: str) -> Callable[..., Any]:
    def build(slope: Any, angle: Any, cut: Any, width: Any) -> Any:
        length = 1.0 if form == "linear" else None
        return rt.CPC(angle, rt.Plate(width), length, mirror(slope), form, cut)

    return build


def tube_cpc(slope: Any, angle: Any, cut: Any, gap: Any) -> Any:
    return rt.CPC(angle, rt.Tube(0.05), 1.0, mirror(slope), height_share=cut, gap=gap)


def funnel(slope: Any, exit_width: Any, entry_width: Any, height: Any) -> Any:
    return rt.Funnel(8, exit_width, entry_width, height, mirror(slope))


def tolokatsin(model: str) -> Callable[..., Any]:
    def build(slope: Any, angle: Any, diameter: Any, absorptance: Any) -> Any:
        return rt.Tolokatsin(model, mirror(slope), absorptance, rt.Cover(), diameter, angle)

    return build


def tubes(reflector: str) -> Callable[..., Any]:
    def build(slope: Any, pitch: Any, diameter: Any, glass: Any) -> Any:
        parts = rt.Tube(diameter), rt.Envelope(glass)
        return rt.EvacuatedTubes(10, pitch, 1.7, *parts, reflector, mirror(slope))

    return build


def boosted_plate(slope: Any, width: Any, height: Any, lean: Any) -> Any:
    return rt.FlatPlate(rt.Plate(width), 2.0, rt.Cover(), mirror(slope), rt.Booster(height, lean))


def dish(slope: Any, size: Any, focal: Any, mouth: Any) -> Any:
    return rt.Dish(size, focal, rt.Cavity(mouth, 0.4, 0.4), mirror(slope))


def dish_with_pot(focal: Any, size: Any, height: Any, offset: Any) -> Any:
    return rt.Dish(1.4, focal, rt.Drum(size, height), mirror(0.01), offset)


def tower(drum: bool) -> Callable[..., Any]:
    def build(width: Any, spacing: Any, height: Any, size: Any) -> Any:
        places = rt.radial_stagger(150, spacing, first_ring=20, half_angle=np.pi if drum else 1.1)
        receiver = rt.Drum(size, 3.0) if drum else rt.Panel(size, 3.0)
        return rt.Tower(places, width, 6.0, receiver, height * jnp.eye(3)[2], mirror(0.003))

    return build


def fresnel(secondary: bool) -> Callable[..., Any]:
    def build(width: Any, gap: Any, height: Any, diameter: Any) -> Any:
        receiver = rt.Tube(diameter)
        if secondary:
            receiver = rt.CPC(0.8, receiver, 30.0, mirror(0.005), height_share=0.7)
        return rt.LinearFresnel(12, width, gap, height, 30.0, receiver, mirror(0.004))

    return build


def lens(length: float | None) -> Callable[..., Any]:
    def build(index: Any, width: Any, focal: Any, size: Any) -> Any:
        glass = rt.SolidGlass(index, index_spread=0.008)
        return rt.FresnelLens(width, focal, rt.Plate(size), length, glass)

    return build


def box_cooker(slope: Any, width: Any, depth: Any, lean: Any) -> Any:
    parts = rt.box_cooker(width, 0.5, depth, 0.5, lean, mirror(slope), rt.Coating(), rt.Cover())
    return rt.MeshCollector(parts, aperture_z=depth)


def panel_cooker(width: Any, height: Any, pot_diameter: Any, pot_height: Any) -> Any:
    sizes = width, height, pot_diameter, pot_height
    return rt.MeshCollector(rt.panel_cooker(*sizes, mirror(0.01), rt.Coating(), None))


def extruded(x: Any, z: Any, material: Any, smooth: bool = False) -> rt.MeshPart:
    """A profile drawn out 4 m along y. Its front is to the left of the way that it runs."""
    xp, count = (np if isinstance(x + z, np.ndarray) else jnp), len(x)
    vertices = xp.concatenate([xp.stack([x, 0 * x + y, z], axis=1) for y in (-2, 2)])
    k = np.arange(count - 1)[:, None]
    faces = (k[:, None] + np.array([[0, 1, count + 1], [0, count + 1, count]])).reshape(-1, 3)
    return rt.MeshPart(vertices, faces, material, smooth, one_sided=True)


def meshed_trough(focal: Any, diameter: Any, hood_radius: Any, hood_height: Any) -> Any:
    """A trough of smoothed facets, whose tube lies under a secondary mirror."""
    x, turn, arc = np.linspace(-1.5, 1.5, 65), np.linspace(0, 2 * np.pi, 33), np.linspace(1, -1, 13)
    hood = hood_radius * np.sin(1.2 * arc), focal + hood_height + hood_radius * np.cos(1.2 * arc)
    parts = [
        extruded(x, x**2 / (4 * focal), mirror(0.006), smooth=True),
        extruded(diameter / 2 * np.sin(turn), focal + diameter / 2 * np.cos(turn), rt.Coating()),
        extruded(*hood, mirror(0.006), smooth=True),
    ]
    return rt.MeshCollector(parts)


def custom_trough(focal: Any, diameter: Any, hood_radius: Any, hood_height: Any) -> Any:
    """The same from analytic surfaces."""
    span = 0.93 * hood_radius * jnp.array([-1, 1])
    top = focal + hood_height + hood_radius
    surfaces = [
        rt.SweptSurface(rt.Conic(2 * focal, -1, (-1.5, 1.5)), mirror(0.006), 4.0),
        rt.SweptSurface(rt.Circle(diameter), rt.Coating(), 4.0, z=focal),
        rt.SweptSurface(rt.Conic(-hood_radius, 0, span), mirror(0.006), 4.0, z=top),
    ]
    return rt.CustomCollector(surfaces)


WIDE_SUN, LINE_SUN = [(0.05, 0.5), (0.05, 0.5)], [(0, 0.012), (0, 0.8)]
COOKER_SUN, FINE_SLOPE = [(-0.8, -0.2), (0.05, 0.5)], (0.002, 0.007)
CAVITY = [*WIDE_SUN, (0.003, 0.02)]
CPC = [*CAVITY, (0.25, 0.7), (0.3, 0.95)]
TUBES = [(0.05, 1.1), (0.05, 0.8), (0.003, 0.02), (0.07, 0.11), (0.035, 0.047), (0.052, 0.064)]
FIELD = [(0.3, 1.3), (-1.3, -0.3), (5, 7), (9.5, 12), (25, 40), (2, 4)]
ROWS = [(0, 1.2), (0, 0.8), (0.6, 0.9), (0.05, 0.3), (5, 8), (0.05, 0.09)]
HOODED = [(0, 0.012), (0, 0.5), (0.9, 1.3), (0.03, 0.05), (0.05, 0.08), (-0.02, 0)]
LENS = [(0, 0.015), (0, 0.015), (1.45, 1.6), (0.8, 1.2), (0.9, 1.3), (0.02, 0.05)]

FAMILIES = {
    "trough": Family(trough, [*LINE_SUN, FINE_SLOPE, (3, 6), (1, 2), (0.04, 0.09)]),
    "circular-trough": Family(
        circular_trough, [*LINE_SUN, FINE_SLOPE, (1.6, 2.4), (3.9, 4.1), (1.9, 2)]
    ),
    **{
        f"cpc-{form}": Family(plate_cpc(form), [(0.05, 0.35), (0.05, 0.25), *CPC[2:], (0.08, 0.12)])
        for form in ("linear", "crossed", "revolved")
    },
    "cpc-tube": Family(tube_cpc, [*CPC, (0.002, 0.012)]),
    "funnel": Family(funnel, [*CAVITY, (0.2, 0.4), (0.5, 0.9), (0.3, 0.9)]),
    **{
        f"tolokatsin-{model}": Family(
            tolokatsin(model), [*CAVITY, (0.25, 0.42), (0.12, 0.2), (0.9, 0.96)]
        )
        for model in ("1995", "v", "2020")
    },
    **{f"tubes-{kind}": Family(tubes(kind), TUBES) for kind in ("none", "flat", "cpc")},
    "boosted-plate": Family(
        boosted_plate, [(-0.8, 0.3), *CAVITY[1:], (0.8, 1.2), (0.5, 1.2), (0.1, 0.6)]
    ),
    "dish": Family(dish, [(0, 0.008), (0, 0.008), (0.001, 0.005), (4, 8), (3, 5), (0.08, 0.2)]),
    "dish-pot": Family(
        dish_with_pot, [(0.1, 0.3), (0, 0.2), (0.25, 0.5), (0.15, 0.3), (0.1, 0.2), (-0.08, 0)]
    ),
    "tower": Family(tower(drum=False), FIELD),
    "tower-drum": Family(tower(drum=True), FIELD),
    "fresnel": Family(fresnel(secondary=False), ROWS),
    "fresnel-secondary": Family(fresnel(secondary=True), ROWS),
    "linear-lens": Family(lens(2.0), LENS),
    "circular-lens": Family(lens(None), LENS),
    "box-mesh": Family(box_cooker, [*COOKER_SUN, CAVITY[2], (0.3, 0.6), (0.1, 0.3), (0.05, 0.4)]),
    "panel-mesh": Family(
        panel_cooker, [*COOKER_SUN, (0.35, 0.5), (0.3, 0.5), (0.15, 0.25), (0.1, 0.2)]
    ),
    "trough-mesh": Family(meshed_trough, HOODED),
    "trough-custom": Family(custom_trough, HOODED),
    "spline-trough": Family(spline_trough, [*LINE_SUN, *[(-0.0005, 0.0005)] * 50]),
    "spline-cpc": Family(spline_cpc, [*WIDE_SUN, *[(-0.0001, 0.0001)] * 50]),
}
