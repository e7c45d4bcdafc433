"""Cookers of flat sheets, as meshes. They stand level, with the sun toward -x."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, check_range, is_traced
from heliograd._errors import InputError
from heliograd.raytrace.concentrators._mesh import MeshPart, value_of
from heliograd.raytrace.light import Coating, Mirror
from heliograd.raytrace.meshes import fan, joined, ring, strip
from heliograd.raytrace.surfaces import Cover

_PANE_SPACING = 0.01  # m
_SQUARE = np.array([[1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0]]) / 2
_UP = np.array([0.0, 0, 1])


def box_cooker(
    width: Real,
    length: Real,
    depth: Real,
    booster_height: Real,
    booster_lean: Real,
    mirror: Mirror,
    coating: Coating,
    cover: Cover | None,
) -> tuple[MeshPart, ...]:
    """The mesh parts of a box with a black floor, mirrored inner walls and a booster.

    Args:
        width, length, depth: Inside the box, along x, y and z, m.
        booster_height: From its hinge on the rim at +x, m. Zero is no booster.
        booster_lean: From upright, away from the box, rad; within 60 degrees.
        mirror: Of the walls and the booster.
        coating: Of the floor.
        cover: The lid, or None.
    """
    _check_sizes(width=width, length=length, depth=depth)
    _check_sizes(0.0, booster_height=booster_height)
    _check_sizes(-math.pi / 3, math.pi / 3, booster_lean=booster_lean)
    xp = _arrays_for(width, length, depth, booster_height, booster_lean)
    floor = _SQUARE * xp.array([width, length, 0])
    rim = floor + _UP * depth
    parts = [MeshPart(*fan(floor), coating, one_sided=True, name="floor")]
    for k, name in enumerate(("back", "side", "front", "side")):
        wall = xp.array([floor[k], rim[k], rim[(k + 1) % 4], floor[(k + 1) % 4]])
        parts.append(MeshPart(*fan(wall), mirror, one_sided=True, name=f"{name} wall"))
    if booster_height > 0 or is_traced(booster_height):
        if booster_height == 0:
            raise InputError("A booster of no height has no gradient. Give it a height.")
        rise = booster_height * xp.array([xp.sin(booster_lean), 0, xp.cos(booster_lean)])
        sheet = xp.array([rim[0], rim[0] + rise, rim[1] + rise, rim[1]])
        parts.append(MeshPart(*fan(sheet), mirror, one_sided=True, name="booster"))
    for pane in range(cover.panes if cover else 0):
        assert cover is not None
        sheet = rim - _UP * pane * xp.minimum(_PANE_SPACING, depth / 8)
        parts.append(MeshPart(*fan(sheet), cover.glass, name="cover"))
    return tuple(parts)


def panel_cooker(
    width: Real,
    height: Real,
    pot_diameter: Real,
    pot_height: Real,
    mirror: Mirror,
    coating: Coating,
    cover: Cover | None,
) -> tuple[MeshPart, ...]:
    """The mesh parts of a panel cooker: a pot 2 cm above a square floor, amid four panels.

    The shape is assumed. The back panel at +x is upright. Two wings of its height stand on the
    sides, leaning out by 30 degrees, and a front flap half as long rises at 30 degrees from level.

    Args:
        width, height: Of the floor, and of the back panel, m.
        pot_diameter, pot_height: The pot's outer sizes, m.
        mirror: Of the floor and the panels.
        coating: Of the pot.
        cover: Each of its panes is a bag around the pot. None is no bag.
    """
    _check_sizes(width=width, height=height, pot_diameter=pot_diameter, pot_height=pot_height)
    bags = cover.panes if cover else 0
    if pot_diameter + 2 * bags * _PANE_SPACING >= width:
        raise InputError("The pot, with its bag, must be narrower than the cooker's floor.")
    floor, xp = _SQUARE * width, _arrays_for(width, height)
    sin, cos = 0.5, math.sqrt(0.75)
    rises = {"back": [0, 0, 1], "wing": [0, sin, cos], "flap": [-cos / 2, 0, sin / 2]}
    edges = [*rises.items(), ("wing", [0, -sin, cos])]
    parts = [MeshPart(*fan(floor), mirror, one_sided=True, name="floor")]
    for k, (name, rise) in enumerate(edges):
        hinge, step = floor[np.array([k, (k + 1) % 4])], height * np.array(rise)
        sheet = xp.array([hinge[0], hinge[0] + step, hinge[1] + step, hinge[1]])
        parts.append(MeshPart(*fan(sheet), mirror, one_sided=True, name=name))
    parts.append(MeshPart(*_can(pot_diameter / 2, 0.02, 0.02 + pot_height), coating, name="pot"))
    for bag in range(1, bags + 1):
        assert cover is not None
        room = bag * _PANE_SPACING
        can = _can(pot_diameter / 2 + room, 0.02 - room / 3, 0.02 + pot_height + room)
        parts.append(MeshPart(*can, cover.glass, name="bag"))
    return tuple(parts)


def _can(radius: Real, bottom: Real, top: Real) -> tuple[Any, np.ndarray]:
    """A closed upright cylinder."""
    low, high = ring(1, 0, 48), ring(1, 1, 48)
    unit, faces = joined([fan(low[:-1][::-1]), strip(high, low), fan(high[:-1])])
    sizes = _arrays_for(radius, bottom, top).array([radius, radius, top - bottom])
    return unit * sizes + _UP * bottom, faces


def _arrays_for(*sizes: Real) -> Any:
    """NumPy, for its double precision, unless derivatives are wanted."""
    return jnp if is_traced(sizes) else np


def _check_sizes(low: float | None = None, high: float = math.inf, **sizes: Real) -> None:
    for name, size in sizes.items():
        label = f"The cooker's {name}"
        check_range(label, value_of(size, label), low or 0, high, above=low is None)
