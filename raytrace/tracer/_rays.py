"""The state of a chunk of rays."""

import functools
import operator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from heliograd.raytrace.light import Glass, Mirror, Scatterer, SolidGlass, Vector
from heliograd.raytrace.tracer._scene import Scene

IN_AIR = -1


class Rays(NamedTuple):
    """Rays, each at the end of a straight flight. Weights are power / DNI, in m2."""

    number: Array  # in its replicate
    point: Vector
    direction: Vector
    normal: Vector  # of the surface there, toward the side that the ray came from
    smoothed: Vector | None
    solid: Array  # the number of that surface
    piece: Array | None  # that surface's own number for the place, if any solid has pieces
    place: Array  # a material's number, or one of the fates above
    medium: Array | None  # the number of the solid glass that it is in, or IN_AIR
    strayed: Array | None  # whether a face of solid glass has reflected it in part
    events: Array  # reflections and refractions so far
    reflections: Array  # of those, the ones on mirrors
    entered: Array  # whether it came through the aperture
    cell: Array | None  # of an `AngleGrid`
    boundary: "Boundary | None"  # only if derivatives are wanted
    weights: "Weights"


class Boundary(NamedTuple):
    """How near a ray has come to an edge. See `_edges.py` and `_control_variate.py`."""

    margin: Array  # the least on its path so far
    held: Array  # its power on that flight if it was aimed, negated if falling, and else zero
    sways: tuple[Array, ...]  # zeros, with the boundary terms of aimed, falling and rising flights


class Weights(NamedTuple):
    power: Array  # what is left
    light: Array  # what would be left if every material were lossless
    initial: Array  # `light` that entered
    mirrored: Array  # `light` on the first mirror
    lost: dict[str, Array]  # by cause

    def losing(self, parts: dict[str, Array]) -> "Weights":
        """These weights with `parts` moved from the power to the losses."""
        lost = self.lost | {name: self.lost[name] + part for name, part in parts.items()}
        return self._replace(power=self.power - sum(parts.values()), lost=lost)


def numbers_of(scene: Scene, kind: Any) -> list[int]:
    """The numbers of the scene's materials of that class."""
    return [number for number, material in enumerate(scene.materials) if isinstance(material, kind)]


def is_on(scene: Scene, kind: Any, place: Array) -> Array:
    """Whether each ray is on a material of that class."""
    flags = (place == number for number in numbers_of(scene, kind))
    return functools.reduce(operator.or_, flags, jnp.zeros(place.shape, bool))


def material_at(scene: Scene, kind: Any, place: Array) -> Any:
    """A material of that class with each ray's own figures; any such, for rays on another."""
    first, *others = numbers_of(scene, kind)
    material = scene.materials[first]
    for number in others:
        pick = functools.partial(jnp.where, place == number)
        material = jax.tree.map(pick, scene.materials[number], material)
    return material


def under_way(scene: Scene, rays: Rays) -> Array:
    """Whether each ray is on something that sends it on."""
    return is_on(scene, Mirror | Glass | SolidGlass | Scatterer, rays.place)


def unfinished(scene: Scene, rays: Rays) -> Array:
    """Whether each ray is under way and within the scene's limit."""
    return under_way(scene, rays) & (rays.events < scene.max_events)
