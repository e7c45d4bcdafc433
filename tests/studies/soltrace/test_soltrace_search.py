"""The search of the stages against brute force in double precision."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from heliograd.datasets.geometry._stinput import read_stinput
from heliograd.raytrace.light._vector import Vector
from heliograd.raytrace.stages._elements import hulls_of
from heliograd.raytrace.stages._intersections import Flight, element_table
from heliograd.raytrace.stages._search import StageSearch
from heliograd.raytrace.stages._sun_grid import SunGrid
from heliograd.studies.soltrace._scene import scene_of

APERTURES = [
    *(("c", 3), ("h", 3), ("t", 4), ("r", 2, 3), ("a", 0.5, 2, 100), ("a", 1, 2, 300)),
    *(("l", 0.3, 2, 3), ("i", 0, 0, 2, 1, -1, 2), ("q", -1, -1, 2, -1, 0, 0, -1, 2)),
]
SURFACES = [
    *(("f",), ("p", 0.8, 0), ("p", -0.5, 0), ("o", 0.6, 2), ("o", 0.9, -1.5), ("c", 40)),
    *(("c", 120), ("g", 0.55, 0.55, 1), ("g", 0, 0.5, 0.5), ("s", -0.4)),
]


@pytest.fixture(scope="module")
def stages(make):
    """Every surface over every aperture, and tubes, scattered through one stage."""
    random = np.random.default_rng(1)
    shapes = [(x, y) for x in APERTURES for y in SURFACES] + [(("l", 0, 0, 9), ("t", 2))] * 10
    elements = [
        make.element(*x, at=random.uniform(-9, 9, 3), facing=random.normal(size=3), turn=7 * k)
        for k, x in enumerate(shapes)
    ]
    path = make.file(make.stage(*elements, aim=(1, 2, 3), turn=20))
    return scene_of(read_stinput(path)).stages


def distances(element, origins, directions):
    """To the first crossing, from the quadric's equation and the outline's corners or radii."""
    p, d = (origins - element.origin) @ element.axes.T, directions @ element.axes.T
    bends, (linear, tube), cut = np.array(element.quadric[:3]), element.quadric[3:], element.outline
    a, b, c = d**2 @ bends, (p * d) @ bends - linear * d[:, 2], p**2 @ bends - 2 * linear * p[:, 2]
    with np.errstate(all="ignore"):
        pivot = -b - np.copysign(np.sqrt(b**2 - a * c), b)
        roots = np.array([pivot / a, c / pivot])
        x, y, z = np.moveaxis(p + roots[..., None] * d, 2, 0)
        flat = x + 1j * y
        good = (roots > 0) & (tube | (linear >= bends[2] * z))
        good &= (cut.inner <= abs(flat)) & (abs(flat) <= cut.outer)
        good &= abs(np.angle(flat)) <= cut.half_angle
        if cut.corners:
            corners = (np.array(cut.corners) @ [1, 1j])[:, None, None]
            left = ((np.roll(corners, -1, 0) - corners).conj() * (flat - corners)).imag > 0
            good &= left.all(axis=0) | ~left.any(axis=0)
    return np.where(good, roots, np.inf).min(axis=0)


def test_the_tree_finds_what_brute_force_finds_from_near_and_far(stages):
    elements, random, count = list(stages[0].elements), np.random.default_rng(2), 20_000
    hulls = hulls_of(elements)
    table, search = jnp.asarray(element_table(elements, hulls), float), StageSearch(stages, hulls)
    directions = random.normal(size=(count, 3))
    directions[:600] = np.tile(np.eye(3) @ stages[0].axes, (200, 1))  # along the boxes' faces
    directions = np.float32(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    back = random.choice([0, 1000], (count, 1))
    origins = np.round((random.uniform(-9, 9, (count, 3)) - back * directions) * 1024) / 1024
    anchor, nil, direction = (
        Vector(*jnp.asarray(x.T, float)) for x in (origins, 0 * origins, directions)
    )
    zero, wanted = jnp.zeros(count, jnp.int32), np.arange(count) % 7 > 0
    found = jax.jit(StageSearch.first)(
        search, table, Flight(anchor, nil, direction, zero - 1, nil), zero, wanted
    )
    each = np.array([distances(x, origins, np.float64(directions)) for x in elements])
    expected = np.where(wanted & (each.min(axis=0) < np.inf), each.argmin(axis=0), -1)
    assert len(set(expected)) > 0.95 * len(elements)
    assert np.array_equal(np.asarray(found) >> 1, expected)


def test_the_cells_cover_every_shadow_once(stages):
    elements, random = list(stages[0].elements)[::9], np.random.default_rng(3)
    cover = SunGrid(hulls_of(elements))
    points = np.column_stack([random.uniform(-15, 15, (20_000, 2)), np.full(20_000, 99)])
    down = np.tile([0.0, 0, -1], (len(points), 1))
    lit = np.isfinite([distances(x, points, down) for x in elements]).any(axis=0)
    corners, inverse = np.array(cover.corners[: cover.count]), np.linalg.inv(cover.sides)
    cells = {tuple(x) for x in np.round((corners - corners[0]) @ inverse)}
    assert len(cells) == len(corners)
    assert {tuple(x) for x in np.floor((points[lit, :2] - corners[0]) @ inverse)} <= cells
    assert len(cells) * abs(np.linalg.det(cover.sides)) < 3 * 900 * lit.mean()
