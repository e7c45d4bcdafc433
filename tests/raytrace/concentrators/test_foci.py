"""Dishes, circular troughs and Fresnel lenses."""

import math

import jax
import numpy as np
import pytest
import trimesh

from heliograd import InputError
from heliograd import raytrace as rt

POINT = rt.Sun(rt.PointSun())


def test_a_perfect_dish_reaches_the_known_concentration_at_its_focus():
    """sin(rim)**2 / sin(sun)**2, less the part of the mirror in the disc's shadow."""
    dish, rim = rt.Dish(5, 3, rt.Plate(0.02)), 2 * math.atan(5 / 12)
    optics = rt.trace(dish, rays=2**19)
    assert np.asarray(optics.lcr.along) == pytest.approx((math.sin(rim) / 4.65e-3) ** 2, rel=0.02)
    assert optics.lcr.map.mean() == pytest.approx((math.sin(rim) / 4.65e-3) ** 2, rel=0.002)
    assert optics.lcr.position[-1] == pytest.approx(0.01 * 0.95**0.5)


@pytest.mark.slow
def test_a_disc_out_of_focus_and_its_gradient():
    """A disc of radius r at d before the focus catches the cone of tan(angle) = r / d."""

    def absorbed(size, offset):
        return rt.trace(rt.Dish(5, 3, rt.Plate(size), offset=offset), POINT, rays=2**20).absorbed

    def expected(size, offset):
        reach = 6 * jax.numpy.tan(jax.numpy.arctan(-size / 2 / offset) / 2)
        return 1000 * math.pi * (reach**2 - size**2 / 4)

    for change in ((1.0, 0.0), (0.0, 1.0)):
        found, known = (np.array(jax.jvp(x, (0.3, -0.3), change)) for x in (absorbed, expected))
        assert found[0] == pytest.approx(known[0], rel=0.001)
        assert found[1] == pytest.approx(known[1], rel=0.02)


def test_a_cavity_shades_with_its_housing_and_absorbs_more_than_its_walls():
    cavity = rt.Cavity(0.2, 0.5, 0.4, 0.6)
    optics = rt.trace(rt.Dish(5, 3, cavity), POINT, rays=2**17)
    mouth, walls = math.pi * 0.01, math.pi * (2 * 0.0625 + 0.5 * 0.4 - 0.01)
    apparent = 0.6 / (1 - 0.4 * (1 - mouth / walls))  # the sum over every reflection
    assert optics.losses["shading"] / optics.input == pytest.approx(0.01, abs=2e-4)
    assert optics.optical_efficiency == pytest.approx(0.99 * apparent, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0.25, 1.3])
def test_a_dish_cooker_agrees_with_its_mesh(angle):
    dish = rt.Dish(1.4, 0.35, rt.Drum(0.28, 0.18, 0.9), rt.Mirror(0.8, 0.01), -0.03)
    mesh, sun = rt.MeshCollector(rt.tessellate(dish, 48)), rt.Sun(transverse=angle)
    own, other = (rt.trace(x, sun, rays=2**18) for x in (dish, mesh))
    assert own.absorbed == pytest.approx(float(other.absorbed), rel=0.01)
    assert np.array(rt.dimensions(dish)) == pytest.approx(np.array(rt.dimensions(mesh)), rel=0.002)
    assert own.lcr.map.mean() * dish._scene().absorber_area * 900 == pytest.approx(
        float(own.absorbed), rel=1e-3
    )


@pytest.mark.slow
def test_a_circular_trough_has_the_aberration_of_a_sphere():
    """A ray that meets the arc at the angle a passes R sin a - (R - h) sin 2a from the tube."""
    optics = rt.trace(rt.Trough(3, 1.9, 10, rt.Tube(0.02), radius=4), POINT, rays=2**18)
    angle = np.arcsin(np.linspace(0.01, 1.5, 100_000) / 4)
    caught = np.abs(4 * np.sin(angle) - 2.1 * np.sin(2 * angle)) < 0.01
    assert 0.2 < caught.mean() < 0.9
    assert optics.intercept_factor == pytest.approx(caught.mean(), abs=0.002)


def passed(index, inner):
    """Through one face from within, by Fresnel's equations in their form with angles."""
    outer = np.arcsin(index * np.sin(inner))
    ratios = (side(outer - inner) / side(outer + inner) for side in (np.sin, np.tan))
    return 1 - sum(ratio**2 for ratio in ratios) / 2


@pytest.mark.parametrize("length", [None, 2.0])
def test_a_lens_sends_to_its_focus_all_that_its_two_faces_pass(length):
    lens = rt.FresnelLens(1.0, 0.7, rt.Plate(0.0051), length, rt.SolidGlass(1.5, 20.0))
    optics = rt.trace(lens, POINT, rays=2**18)
    reach = (np.arange(100) + 0.5) * 0.005
    bend = np.arctan(reach / 0.7)
    tilt = np.arctan(np.sin(bend) / (1.5 - np.cos(bend)))
    each = 0.96 * passed(1.5, tilt) * np.exp(-20 * (0.003 + 0.0025 * np.tan(tilt)))
    expected = np.average(each, weights=reach if length is None else None)
    assert optics.optical_efficiency == pytest.approx(expected, abs=0.003)
    assert optics.losses["spillage"] < 1e-3 * optics.input
    assert optics.absorbed + sum(optics.losses.values()) == pytest.approx(
        float(optics.input), rel=1e-5
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("length", [None, 2.0])
@pytest.mark.parametrize("angle", [-0.3, 0.7])
def test_a_lens_agrees_with_a_mesh_of_glass_where_much_is_reflected_within(length, angle):
    """Far off the axis, light meets the risers, and on one side is wholly reflected by facets."""
    glass, pitch = rt.SolidGlass(1.5), 0.05
    lens = rt.FresnelLens(1.0, 0.7, rt.Plate(1.4), length, glass, 10, 0.002)
    slopes, edges = np.asarray(lens._slopes()), np.arange(11) * pitch
    teeth = [[(r, -pitch * m), (r + pitch, 0)] for r, m in zip(edges, slopes, strict=False)]
    half = np.vstack([*teeth, [(0.5, 0.002), (0, 0.002)]])
    if length is None:
        body = trimesh.creation.revolve(half, sections=256)
        plate = trimesh.creation.revolve([(0, -0.7), (0.7, -0.7)], sections=256)
        parts = [(body.vertices, body.faces), (plate.vertices, plate.faces)]
    else:
        whole = np.vstack([half, half[-2::-1] * (-1, 1)])
        parts = [_extruded(whole), _extruded(np.array([(-0.7, -0.7), (0.7, -0.7)]))]
    mesh = rt.MeshCollector(
        [rt.MeshPart(*parts[0], glass), rt.MeshPart(*parts[1], rt.Coating())], aperture_z=0.002
    )
    sun = rt.Sun(rt.PointSun(), transverse=angle)
    own, other = (rt.trace(x, sun, rays=2**19) for x in (lens, mesh))
    assert own.absorbed == pytest.approx(float(other.absorbed), rel=0.01)


def _extruded(outline):
    """A closed outline's two ends are drawn to points, which adds slivers of no account."""
    vertices = [(x, y, z) for x, z in outline for y in (-1.0, 1.0)]
    faces = np.arange(len(vertices) - 2)[:, None] + np.arange(3)
    if len(outline) > 2:
        ends = [(k, k + 2, len(vertices) + k % 2) for k in range(len(vertices) - 2)]
        faces, vertices = (
            np.vstack([faces, ends]),
            [*vertices, (0, -1.001, 0.001), (0, 1.001, 0.001)],
        )
    return np.array(vertices), faces


@pytest.mark.exhaustive
def test_dispersion_blurs_the_focus_as_a_thin_prism_says():
    """A ray at x lands x dn / (n - 1) from the focus."""
    glass = rt.SolidGlass(1.5, index_spread=0.02)
    lens = rt.FresnelLens(0.2, 2.0, rt.Plate(0.04), 2.0, glass, 1000)
    lcr = rt.trace(lens, POINT, rays=2**17, bins_across=200).lcr
    spread = np.sqrt(np.average(lcr.x**2, weights=lcr.across))
    assert spread == pytest.approx(0.1 / 3**0.5 * 0.02 / 0.5, rel=0.03)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rt.Dish(1, 0.3, rt.Drum(0.3, 0.2), offset=-0.29), "touches the mirror"),
        (lambda: rt.Dish(1, 0.5, rt.Tube(0.1)), "a Plate, a Cavity or a Drum"),
        (lambda: rt.Cavity(0.3, 0.2, 0.2), "no wider than its inside"),
        (lambda: rt.FresnelLens(1, 0.4, rt.Plate(0.05)), "must be above 0.457 m"),
        (lambda: rt.Trough(3, 0.7, 10, rt.Tube(0.05), radius=1.4), "more than half"),
    ],
)
def test_what_cannot_be_built_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("angle", [0.0, 1e-5, 0.01])
def test_no_ray_sticks_in_a_lens(angle):
    lens = rt.FresnelLens(1.0, 0.7, rt.Plate(0.0051), 2.0, rt.SolidGlass(1.5, 20.0))
    optics = rt.trace(lens, rt.Sun(rt.PointSun(), transverse=angle), rays=2**21)
    assert optics.losses["bounce_limit"] == 0
    assert optics.losses["glass_reflection"] < 0.15 * optics.input
