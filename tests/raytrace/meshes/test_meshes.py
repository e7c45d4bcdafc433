"""Meshes: their searches, leaks, glass and flux, and their agreement with analytic surfaces."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import trimesh

from heliograd import InputError
from heliograd.raytrace import (
    Coating,
    Cover,
    Funnel,
    Glass,
    MeshCollector,
    MeshPart,
    Mirror,
    PillboxSun,
    SolidGlass,
    Sun,
    Tolokatsin,
    Trough,
    Tube,
    tessellate,
    trace,
)
from heliograd.raytrace.light._materials import through_slab
from heliograd.raytrace.light._vector import Vector
from heliograd.raytrace.meshes import has_embree
from heliograd.raytrace.meshes._facets import fan
from heliograd.raytrace.meshes._overlaps import encloses, separated
from heliograd.raytrace.surfaces._surfaces import Line

RAYS = 2**17
SEARCHES = [
    "jax",
    pytest.param("embree", marks=pytest.mark.skipif(not has_embree(), reason="no Embree")),
]
SUN = Sun(PillboxSun(0.0), 1000, math.radians(10), math.radians(6))


def part(mesh, material, **more):
    return MeshPart(mesh.vertices, mesh.faces, material, **more)


def box(size, z=0.0):
    return trimesh.creation.box(size).apply_translation([0, 0, z])


@jax.jit
def rattle(surface, direction):
    """Whether rays from the middle find a face in each of 30 perfect reflections."""

    def bounce(line, _):
        (crossing,) = surface.crossings(line)
        point, normal, _ = surface.landing(line, crossing.distance, crossing.piece)
        leaving = (line.direction - normal * (2 * line.direction.dot(normal))).unit()
        return line._replace(origin=point, direction=leaving, normal=normal), crossing.possible

    flags = jnp.ones(direction.x.shape, bool)
    return jax.lax.scan(
        bounce, Line(direction * 0.0, direction, flags, direction, flags), length=30
    )[1]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("shape", [pytest.param("ball", marks=pytest.mark.exhaustive), "cone"])
def test_no_ray_leaves_a_closed_mesh_even_by_its_edges_and_corners(search, shape):
    mesh = trimesh.creation.icosphere(2) if shape == "ball" else trimesh.creation.cone(0.4, 1, 5)
    vertices = mesh.vertices - mesh.bounds.mean(axis=0)
    shares = np.random.default_rng(0).random((8, len(mesh.edges), 1))
    on_edges = shares * vertices[mesh.edges[:, 0]] + (1 - shares) * vertices[mesh.edges[:, 1]]
    aims = np.concatenate([vertices, on_edges.reshape(-1, 3)])
    for scale, offset in [(1, 0), (1e-3, 0), (1e3, 0), (1, 1000), (1e-3, 1000)]:
        closed = MeshCollector(
            [MeshPart(vertices * scale + offset, mesh.faces, Coating())], search=search
        )
        assert rattle(closed._triangles, Vector(*jnp.asarray(aims.T)).unit()).all(), (scale, offset)


def test_a_flat_walled_mesh_equals_its_funnel_at_any_scale_place_and_winding():
    funnel = Funnel(6, 0.3, 0.4, 0.5, Mirror(0.8), cover=Cover(Glass(0.9, 0.02), 2))
    expected = trace(funnel, SUN, rays=RAYS)
    for scale, offset in [(1e-3, 1000), (1e3, 0)]:
        parts = []
        for own in tessellate(funnel):
            mixed = np.where(np.arange(len(own.faces))[:, None] % 2, own.faces, own.faces[:, ::-1])
            parts.append(MeshPart(own.vertices * scale + offset, mixed, own.material))
        found = trace(MeshCollector(parts), SUN, rays=RAYS)
        assert found.aperture_area / expected.aperture_area == pytest.approx(scale**2, rel=1e-4)
        for name in ("optical_efficiency", "acceptance", "intercept_factor", "mean_reflections"):
            assert getattr(found, name) == pytest.approx(float(getattr(expected, name)), abs=3e-3)


@pytest.mark.exhaustive
@pytest.mark.parametrize("model", ["1995", "v", "2020"])
def test_a_cookers_mesh_approaches_its_surfaces(model):
    cooker = Tolokatsin(model, Mirror(0.95, 2e-3), cover=Cover(Glass(0.9, 0.02), 2))
    exact = trace(cooker, SUN, rays=RAYS).optical_efficiency
    coarse, fine = (
        abs(trace(MeshCollector(tessellate(cooker, n)), SUN, rays=RAYS).optical_efficiency - exact)
        for n in (16, 512)
    )
    assert fine < 0.002 < coarse / 4


@pytest.mark.exhaustive
def test_smooth_normals_focus_a_coarse_trough_and_flat_facets_do_not():
    trough, sun = Trough(5.0, 1.84, 7.8, Tube(0.07)), Sun(PillboxSun(0.0), longitudinal=0.4)
    exact = float(trace(trough, sun, rays=RAYS).optical_efficiency)
    flat, smooth = (
        trace(MeshCollector(tessellate(trough, 32, smooth)), sun, rays=RAYS)
        for smooth in (False, True)
    )
    assert flat.optical_efficiency < 0.6 * exact
    # The two outer facets have no neighbour to average their normals with.
    assert exact * (1 - 2 / 32) < smooth.optical_efficiency < exact


@pytest.mark.slow
def test_the_flux_on_a_pot_sums_to_its_power_whatever_it_absorbs():
    pot, results = trimesh.creation.cylinder(0.1, 0.15, 40), []
    floor = box([1, 1, 0.01], -0.1)
    for absorptance in (1.0, 0.5):
        parts = [part(pot, Coating(absorptance)), part(floor, None)]
        results.append(trace(MeshCollector(parts), Sun(PillboxSun(0.0), 1000, 0.6), rays=RAYS))
    on_pot = 1000 * np.asarray(results[1].faces)[: len(pot.faces)] @ pot.area_faces
    assert 0.5 * on_pot == pytest.approx(float(results[1].absorbed), rel=1e-4)
    np.testing.assert_array_equal(results[0].faces, results[1].faces)
    outline = math.pi * 0.01 * math.cos(0.6) + 0.2 * 0.15 * math.sin(0.6)
    assert on_pot == pytest.approx(1000 * outline, rel=0.03)
    assert results[1].aperture_area == pytest.approx(math.pi * 0.01, rel=0.005)


@pytest.mark.exhaustive
@pytest.mark.parametrize("degrees", [0, 60])
def test_a_refracting_slab_follows_fresnel_and_bouguer(degrees):
    index, depth = 1.526, 0.0375
    face, clear = ((index - 1) / (index + 1)) ** 2, math.exp(-depth)
    passed = (1 - face) ** 2 * clear / (1 - (face * clear) ** 2)
    pane = Glass(passed, (1 - face) * (1 - clear) / (1 - face * clear))
    parts = [
        part(box([2, 2, 0.002]), SolidGlass(index, depth / 0.002)),
        part(box([2, 2, 1e-3], -0.002), Coating()),
    ]
    result = trace(
        MeshCollector(parts), Sun(PillboxSun(0.0), 1000, math.radians(degrees)), rays=RAYS
    )
    transmittance, absorptance = map(float, through_slab(pane, math.cos(math.radians(degrees))))
    # The tracer forgets polarisation between the two faces, which costs a point at 60 degrees.
    assert result.optical_efficiency == pytest.approx(
        transmittance, abs=0.012 if degrees else 0.002
    )
    assert result.losses["glass_absorption"] / result.input == pytest.approx(absorptance, abs=0.002)
    assert result.losses["glass_reflection"] > 10 * result.losses["spillage"]


def test_a_plate_on_its_base_takes_all_its_light_and_neighbours_in_a_plane_stay_put():
    square = np.array([[1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0.0]])
    plate, base = (
        MeshPart(*fan(square * k), material) for k, material in ((1, Coating()), (1.2, None))
    )
    result = trace(MeshCollector([base, plate]), SUN, rays=RAYS)
    assert result.optical_efficiency == pytest.approx(1, abs=1e-3)
    beside = np.concatenate([plate.triangles, plate.triangles + np.array([2, 0, 0])])
    np.testing.assert_array_equal(separated(beside, np.array([1, 1, 0, 0]), 2.0), beside)


def test_a_bag_holds_its_pot_and_a_hollow_dome_does_not():
    pot, inner, outer = (box([k, k, k]).triangles for k in (1, 2, 2.1))
    assert encloses(outer, pot)
    assert not encloses(np.concatenate([inner, outer]), pot)
    assert not encloses(pot, box([1, 1, 1], 1.0).triangles)


@pytest.mark.exhaustive
def test_a_glass_ball_focuses_at_its_paraxial_focus():
    ball, spot = trimesh.creation.icosphere(3), box([0.02, 0.02, 0.002], -1.48)
    parts = [part(ball, SolidGlass(1.5), smooth=True), part(spot, Coating())]
    result = trace(MeshCollector(parts), Sun(PillboxSun(0.0)), rays=RAYS)
    assert result.absorbed / (1000 * 0.02**2) > 300


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (lambda cube: [part(cube, Mirror())], "no absorber"),
        (lambda cube: [MeshPart(cube.vertices * np.nan, cube.faces, Coating())], "not finite"),
        (lambda cube: [MeshPart(cube.vertices, cube.faces + 1, Coating())], "lacks one"),
        (lambda cube: [MeshPart(cube.vertices * [0, 1, 1], cube.faces, Coating())], "no area"),
        (lambda cube: [MeshPart(cube.vertices, np.zeros((2_000_001, 3), int), Coating())], "limit"),
        (
            lambda cube: [
                part(cube, Coating()),
                MeshPart(cube.vertices, cube.faces[1:], SolidGlass()),
            ],
            "open edges",
        ),
    ],
)
def test_bad_input_is_named(parts, cause):
    with pytest.raises(InputError, match=cause):
        MeshCollector(parts(box([1, 1, 1])))
