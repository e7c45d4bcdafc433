"""Statistics of the random numbers, the sun shapes and the mirror's errors; Fresnel's equations."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.raytrace import BuieSun, GaussianSun, Glass, Mirror, PillboxSun, TabulatedSun
from heliograd.raytrace.light._materials import reflect, through_slab
from heliograd.raytrace.light._sampling import Stream, gaussian, on_circle, random_shift, turns_of
from heliograd.raytrace.light._vector import Vector


@pytest.fixture(scope="module")
def uniform():
    return Stream(jnp.arange(2**19, dtype=jnp.uint32), random_shift(7, 0)).uniform(1)


def radii(shape, uniform):
    return np.hypot(*shape._offsets(*uniform[:2]))


@pytest.mark.parametrize("shift", [0, 2**32 - 1])
def test_the_extreme_numbers_stay_inside_the_unit_interval(shift):
    stream = Stream(jnp.zeros(1, jnp.uint32), jnp.full((4, 4), shift, jnp.uint32))
    number = stream.uniform(0)[0][0]
    assert 0 < number < 1
    assert 5 < abs(gaussian(number)) < 6
    assert np.isfinite(jax.grad(gaussian)(number))


def test_circular_functions_match_numpy():
    turns = np.linspace(1e-6, 1 - 1e-6, 10001)
    cos, sin = on_circle(jnp.asarray(turns))
    np.testing.assert_allclose(cos + 1j * sin, np.exp(2j * np.pi * turns), atol=1e-6)
    np.testing.assert_allclose(turns_of(0.03 * sin, 0.03 * cos), turns, atol=1e-6)


def test_slope_errors_are_not_cut_off(uniform):
    down, up = (Vector(*map(jnp.asarray, (0.0, 0.0, z))) for z in (-1.0, 1.0))
    leaving = reflect(Mirror(slope_error=2e-3), down, up, uniform)
    tilt = np.hypot(leaving.x, leaving.y) / 2
    assert np.mean(tilt > 3 * 2e-3) == pytest.approx(math.exp(-4.5), rel=0.02)


def test_slope_error_doubles_only_in_the_plane_of_incidence(uniform):
    normal = Vector(*map(jnp.asarray, (0.6, 0.0, -0.8)))
    angle = 1.0
    incoming = normal * -math.cos(angle) + Vector(*map(jnp.asarray, (0.8, 0.0, 0.6))) * math.sin(
        angle
    )
    leaving = reflect(Mirror(1, 2e-3, 1e-3), incoming, normal, uniform)
    assert np.std(np.arccos(leaving.dot(normal))) == pytest.approx(math.hypot(4e-3, 1e-3), rel=2e-3)
    assert np.std(leaving.y) == pytest.approx(math.hypot(4e-3 * math.cos(angle), 1e-3), rel=2e-3)


def test_grazing_rays_never_enter_the_mirror(uniform):
    up = Vector(*map(jnp.asarray, (0.0, 0.0, 1.0)))
    grazing = Vector(*map(jnp.asarray, (1.0, 0.0, -1e-3))).unit()
    assert reflect(Mirror(1, 5e-3, 5e-3), grazing, up, uniform).z.min() >= 0


@pytest.mark.parametrize(
    ("shape", "deviation"),
    [
        (lambda: PillboxSun(4e-3), 2e-3),
        (lambda: GaussianSun(2.5e-3), 2.5e-3),
        (lambda: TabulatedSun([1e-3, 4e-3], [7.0, 7.0]), 2e-3),
        (lambda: TabulatedSun([0, 6e-3], [1, 0]), 6e-3 * math.sqrt(0.15)),  # a cone
    ],
)
def test_a_sun_shape_has_its_known_width(shape, deviation, uniform):
    for offsets in shape()._offsets(*uniform[:2]):
        assert np.std(offsets) == pytest.approx(deviation, rel=2e-3)
        assert abs(np.mean(offsets)) < 1e-6


@pytest.mark.parametrize("share", [0.0, 0.02, 0.3])
def test_buies_aureole_holds_the_circumsolar_ratio(share, uniform):
    radius = radii(BuieSun(share), uniform)
    assert np.mean(radius > 4.6501e-3) == pytest.approx(share, abs=1e-4)
    assert radius.max() < 43.61e-3


def test_buies_sun_is_the_published_profile(uniform):
    angle = np.linspace(0, 43.6, 200001)
    chi = 0.1
    kappa, gamma = (
        0.9 * math.log(13.5 * chi) * chi**-0.3,
        2.2 * math.log(0.52 * chi) * chi**0.43 - 0.1,
    )
    aureole = math.exp(kappa) * np.maximum(angle, 1) ** gamma
    inside = np.cumsum(
        angle * np.where(angle <= 4.65, np.cos(0.326 * angle) / np.cos(0.308 * angle), aureole)
    )
    inside /= inside[-1]
    radius = 1e3 * radii(BuieSun(1 - np.interp(4.65, angle, inside)), uniform)
    for limit in (2, 4, 4.5, 6, 10, 25):
        assert np.mean(radius < limit) == pytest.approx(np.interp(limit, angle, inside), abs=3e-4)


@pytest.mark.parametrize(
    ("angles", "radiance"), [([1e-3], [1]), ([2e-3, 1e-3], [1, 1]), ([0, 1e-3], [0, 0])]
)
def test_a_senseless_sun_table_is_refused(angles, radiance):
    with pytest.raises(InputError, match="sun table"):
        TabulatedSun(angles, radiance)


@given(index=st.floats(1.1, 1.8), extinction=st.floats(0, 0.2), incidence=st.floats(0.01, 1.5))
def test_glass_follows_fresnel_and_bouguer(index, extinction, incidence):
    def slab(outer):
        inner = math.asin(math.sin(outer) / index)
        survives = math.exp(-extinction / math.cos(inner))
        passed = taken = 0.0
        for trig in (math.sin, math.tan):
            face = (trig(inner - outer) / trig(inner + outer)) ** 2
            for crossing in range(400):
                beam = (1 - face) * (face * survives) ** crossing / 2
                taken += beam * (1 - survives)
                passed += beam * survives * (1 - face) * (crossing % 2 == 0)
        return passed, taken

    computed = through_slab(Glass(*slab(1e-6)), math.cos(incidence))
    np.testing.assert_allclose(computed, slab(incidence), atol=5e-5)


def test_lossless_glass_passes_everything():
    passed, taken = through_slab(Glass(1, 0), jnp.array([1.0, 0.5, 0.05]))
    np.testing.assert_allclose(passed, 1, atol=1e-5)
    np.testing.assert_allclose(taken, 0, atol=1e-6)
