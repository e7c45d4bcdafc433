"""Custom surfaces against closed forms, SciPy's spline and a brute-force search of their mesh."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from heliograd import InputError
from heliograd.raytrace import (
    Circle,
    Coating,
    Conic,
    CpcWall,
    Curve,
    CustomCollector,
    Envelope,
    Involute,
    MeshPart,
    Mirror,
    Plate,
    PointSun,
    Polyline,
    Sun,
    SweptSurface,
    TrackingRows,
    Tube,
    dimensions,
    tessellate,
    trace,
)
from heliograd.raytrace.custom import moved, plate_of, sizes_of_surface, tube_of
from heliograd.raytrace.custom._profiles import _through
from heliograd.raytrace.light import Vector
from heliograd.raytrace.surfaces import Line
from heliograd.raytrace.transport import scene_of

MIRROR, BLACK = Mirror(), Coating()
TUBE = SweptSurface(Circle(0.1), BLACK, 2.0, z=1.0, name="tube")
TROUGH = SweptSurface(Conic(2.0, -1, (-1, 1)), MIRROR, 2.0, name="primary")
WAVE = [[0.1, 0.0], [0.3, 0.15], [0.5, 0.1], [0.7, -0.1], [1.0, 0.2]]


def assorted(turn, azimuth, conic):
    """Every profile, sweep and way of repeating."""
    return [
        SweptSurface(Circle(0.3), BLACK, z=1.5),
        SweptSurface(Conic(-1.1, conic, (-0.3, 0.7)), MIRROR, 1.0, turn=turn, azimuth=azimuth),
        SweptSurface(Circle(0.2), MIRROR, 1.0, x=0.5, z=0.6, mirrored=True, around=3),
        SweptSurface(Curve(WAVE), MIRROR, z=-1.0, turn=turn / 4),
        SweptSurface(Polyline(WAVE), MIRROR, x=0.2, z=-0.5, copies=2, step=(0, 0.3, 1.3)),
        SweptSurface(Involute(0.2, 4.0), MIRROR, 0.8, x=-0.6, y=0.3, flipped=True),
        SweptSurface(CpcWall(0.5, Plate(0.3)), MIRROR, y=-0.5, turn=turn),
    ]


@eqx.filter_jit
def first_hits(collector, origins, directions):
    surface, off = collector._scene().solids[1], jnp.zeros(len(origins), bool)
    line = Line(Vector(*origins.T), Vector(*directions.T), off)
    (found,) = surface.crossings(line)
    landing = surface.landing(line, found.distance, found.piece)
    return jnp.where(found.within, found.distance, jnp.inf), landing.normal.stacked(), found.piece


@pytest.mark.parametrize(("turn", "azimuth", "conic"), [(1.0, 0.0, 0.0), (-2.2, 0.7, -2.5)])
def test_lines_meet_the_surfaces_where_they_meet_their_mesh(turn, azimuth, conic):
    surfaces, random = assorted(turn, azimuth, conic), np.random.default_rng(1)
    directions = random.normal(size=(1500, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    origins = random.uniform(-0.8, 0.8, (1500, 3)) - 5 * directions
    distance, normal, piece = first_hits(CustomCollector(surfaces), origins, directions)
    corners = np.concatenate([tessellate(x, 96)[0].triangles for x in surfaces[1:]])
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners), process=False)
    points, rays, faces = mesh.ray.intersects_location(origins, directions, multiple_hits=False)
    expected = np.full(1500, np.inf)
    expected[rays] = np.linalg.norm(points - origins[rays], axis=1)
    assert len(rays) > 1000
    assert np.isclose(distance, expected, atol=0.01).mean() > 0.99
    # The mesh's winding marks the same front as the surface does.
    fronts = np.asarray(normal * (1 - 2 * (piece[:, None] & 1)))[rays]
    assert ((fronts * mesh.face_normals[faces]).sum(axis=1) > 0.99).mean() > 0.99


@given(st.lists(st.floats(0.2, 1), min_size=2, max_size=5), st.floats(-2, 2))
@settings(max_examples=8)
def test_a_curve_has_the_tangents_of_scipys_spline(steps, bend):
    x = np.append(0, np.cumsum(steps))
    points = np.column_stack([x, 0.3 * np.sin(bend * x)])
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    profile = np.asarray(_through(points))
    np.testing.assert_allclose(profile[::4], points, atol=1e-6)
    found = (profile[1::4] - profile[:-1:4]) * 4 / np.diff(knots)[:, None]
    np.testing.assert_allclose(found, CubicSpline(knots, points)(knots[:-1], 1), atol=2e-4)


@pytest.mark.parametrize(
    ("surface", "way", "area"),
    [
        (SweptSurface(Circle(2.0), BLACK), math.pi, 4 * math.pi),
        (SweptSurface(Conic(-1, 0, (-1, 1)), MIRROR, 3.0, mirrored=True), math.pi, 6 * math.pi),
        (SweptSurface(Polyline([[0, 0], [3, 4]]), MIRROR), 5, 15 * math.pi),
        (SweptSurface(Involute(2.0, 3.0), MIRROR, 1.0), 4.5, 4.5),
    ],
)
def test_lengths_and_areas_in_closed_form(surface, way, area):
    assert sizes_of_surface(surface) == pytest.approx((way, area), rel=2e-4)


def test_the_aperture_is_the_outline_at_the_rims():
    shade = SweptSurface(Polyline([[-3, 2], [3, 2]]), None, 9.0)
    scene = scene_of(trough := CustomCollector([TROUGH, TUBE, shade]))
    assert (scene.aperture_area, scene.targets[0].z) == pytest.approx((4, 0.25))
    assert dimensions(trough).height == pytest.approx(1.05)
    wall = SweptSurface(Polyline([[0.5, 0], [0.5, 1]]), MIRROR, 3**-0.5, around=6)
    floor = SweptSurface(Polyline([[0, 0], [0.4, 0]]), BLACK)
    scene = scene_of(CustomCollector([wall, floor]))
    assert (scene.aperture_area, scene.targets[0].z) == pytest.approx((3**0.5 / 2, 1), rel=1e-4)


@pytest.mark.slow
def test_a_revolved_cpc_gives_no_more_than_the_limit_and_loses_no_ray():
    wall = SweptSurface(CpcWall(0.3, Plate(0.2)), MIRROR)
    cpc = CustomCollector([wall, SweptSurface(Polyline([[0, 0], [0.1, 0]]), BLACK)])
    inside, outside = (trace(cpc, Sun(PointSun(), transverse=x), rays=1e5) for x in (0.2, 0.4))
    assert float(inside.geometric_concentration) == pytest.approx(math.sin(0.3) ** -2, rel=1e-4)
    assert float(inside.acceptance) > 0.9995
    assert float(outside.acceptance) < 0.0005
    assert float(inside.lcr.map.mean()) == pytest.approx(math.cos(0.2) / math.sin(0.3) ** 2, 2e-3)


@given(angles=st.tuples(*[st.floats(-3, 3)] * 3), scale=st.floats(0.1, 10))
def test_a_tube_and_a_plate_are_told_however_they_lie(angles, scale):
    def placed(mesh):
        return moved(MeshPart(mesh.vertices, mesh.faces, BLACK), scale, angles, (1, -2, 3))

    pipe = placed(trimesh.creation.annulus(0.03, 0.035, 2.0, sections=40))
    slab, cube = (placed(trimesh.creation.box(x)) for x in ([0.4, 0.4, 0.002], [1, 1, 1]))
    assert tube_of(pipe)[:2] == pytest.approx((0.07 * scale, 2 * scale), rel=1e-6)
    assert math.prod(plate_of(slab)) == pytest.approx(0.16 * scale**2, rel=1e-6)
    assert (tube_of(slab), tube_of(cube), plate_of(pipe), plate_of(cube)) == (None,) * 4


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Conic(1.0, 0, (-1.2, 1)), "beyond its conic"),
        (lambda: Conic(0, -1, (-1, 1)), "zero"),
        (lambda: Conic(1, -1, (1, -1)), "lower end first"),
        (lambda: Polyline([[0, 0], [0, 0], [1, 1]]), "points 1 and 2"),
        (lambda: Curve([[0, 0], [1, 0], [0, 0.001], [1, 0.002]]), "folds over"),
        (lambda: CpcWall(0.5, Tube(0.1), gap=1.0), "gap"),
        (lambda: SweptSurface(Conic(1, -1, (-1, 1)), MIRROR, name="dish"), "'dish' is revolved"),
        (lambda: SweptSurface(Circle(1), BLACK, 1.0, copies=2), "step"),
        (lambda: CustomCollector([TROUGH]), "no absorber.*'primary'"),
        (lambda: CustomCollector([TUBE] * 201), "limit is 200"),
        (lambda: CustomCollector([TUBE], Envelope(0.05)), "exceed that of 'tube'"),
        (
            lambda: CustomCollector(
                [SweptSurface(Polyline(WAVE), BLACK, mirrored=True, around=999)]
            ),
            "4,000",
        ),
        (lambda: TrackingRows([[0, 0], [0.1, 0]], [[0, 5]], 0.5, 9), "collide"),
    ],
)
def test_bad_geometry_is_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
