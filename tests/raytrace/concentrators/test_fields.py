"""Heliostat fields and rows of mirrors."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from heliograd import InputError
from heliograd import raytrace as rt
from heliograd.raytrace.light._vector import Vector

FAR = 4000.0  # so far that the rays to an aim point are parallel


def pair(offset, aim, haze=0.0, size=50.0):
    """Two flat heliostats of 2 x 2 m, and a panel that catches all that they send."""
    aim = FAR * jnp.asarray(aim)
    places = jnp.stack([jnp.zeros(3), jnp.asarray(offset)])
    panel = rt.Panel(size, size, -aim)
    return rt.Tower(places, 2, 2, panel, aim, focal_lengths=math.inf, haze=rt.Haze(haze))


def sun_at(zenith):
    return rt.Sun.at(math.pi, zenith, rt.PointSun())


def southward(zenith):
    return [0.0, -math.sin(zenith), math.cos(zenith)]


@pytest.mark.parametrize(("sun", "aim"), [(1.25, 0.2), (0.2, 1.25), (0.3, 0.5)])
def test_shading_and_blocking_between_two_parallel_mirrors(sun, aim):
    """The one behind loses a strip as high as its outline's overlap with the one in front."""
    apart, aside, cosine = 3.0, 0.5, math.cos((sun - aim) / 2)
    optics = rt.trace(pair([aside, apart, 0], southward(aim)), sun_at(sun), rays=2**18)
    shaded, blocked = (max(2 * cosine - apart * math.cos(x), 0) * (2 - aside) for x in (sun, aim))
    assert optics.input == pytest.approx(8000)
    assert optics.losses["cosine"] == pytest.approx(8000 * (1 - cosine), abs=3)
    assert optics.losses["shading"] == pytest.approx(1000 * shaded, abs=6)
    assert optics.losses["blocking"] == pytest.approx(1000 * blocked, abs=6)
    assert optics.absorbed + sum(optics.losses.values()) == pytest.approx(8000, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("sun", "aim"), [(1.25, 0.2), (0.2, 1.25)])
def test_the_gradient_of_those_losses(sun, aim):
    def absorbed(offset):
        return rt.trace(pair(offset, southward(aim)), sun_at(sun), rays=2**20).absorbed

    steep, strip = math.cos(max(sun, aim)), 2 * math.cos((sun - aim) / 2) - 3 * math.cos(1.25)
    expected = 1000 * np.array([strip, 1.5 * steep, 1.5 * math.sin(1.25)])
    assert jax.grad(absorbed)(jnp.array([0.5, 3.0, 0])) == pytest.approx(expected, rel=0.06)


@pytest.mark.slow
def test_haze_follows_its_law_along_the_path():
    optics = rt.trace(pair([5, 0, 0], southward(0.6), 1e-4), sun_at(0.2), rays=2**14)
    passed = optics.absorbed / (optics.absorbed + optics.losses["attenuation"])
    assert passed == pytest.approx(math.exp(-1e-4 * FAR), rel=1e-4)
    assert rt.Haze(0, [0.01, 0.1, -0.02]).transmittance(500.0) == pytest.approx(0.945)


@pytest.mark.slow
@pytest.mark.parametrize("hills", [0.0, 25.0])
def test_the_lists_of_neighbours_give_the_brute_force_answer(hills):
    """Rays go every way, also level and down, where they outrun their lists."""
    random, count = np.random.default_rng(1), 4096
    places = np.array(rt.radial_stagger(700, 7.0, growth=0.01))
    places[:, 2] = hills * np.sin(places[:, 0] / 60) + random.normal(0, 0.5, len(places))
    tower = rt.Tower(places, 6, 4, rt.Drum(4, 4), (0, 0, 60), focal_lengths=20.0)
    own = jnp.asarray(random.integers(len(places), size=count), jnp.int32)
    rise, bearing = random.uniform(-0.6, 1.1, count) ** 3, random.uniform(0, 2 * np.pi, count)
    way = Vector(np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), np.sin(rise))

    @eqx.filter_jit
    def both(tower, way, across):
        field = tower._field().facing(Vector(0.6, -0.7, 0.15).unit())
        origin = field.point(own, *across)[0]

        def brute(ray):
            distance = field._meet(slice(None), *ray[:2])
            return jnp.where(jnp.arange(len(places)) != ray[2], distance, jnp.inf).min()

        quick = field._search(origin, way, own, jnp.ones(count, bool))[0]
        return quick, jax.lax.map(brute, (origin, way, own))

    quick, brute = map(np.asarray, both(tower, way, random.random((2, count))))
    assert 0.2 < np.isfinite(brute).mean() < 0.9
    assert (np.isfinite(quick) == np.isfinite(brute)).all()


@pytest.mark.slow
def test_a_drum_catches_the_strip_that_its_outline_cuts_from_a_parallel_beam():
    """A level beam of 2 x 2 cos(45 deg) m from the north-east, under a sun overhead."""
    tower = rt.Tower([[FAR, FAR, 0]], 2, 2, rt.Drum(1.0, 0.5), (0, 0, 0), focal_lengths=math.inf)
    optics = rt.trace(tower, sun_at(0.0), rays=2**19, bins_along=1)
    assert optics.absorbed == pytest.approx(500, rel=0.005)
    lit = np.maximum(np.cos(optics.lcr.angle - math.pi / 4), 0)
    assert optics.lcr.across == pytest.approx(lit, abs=0.03)
    assert optics.losses["end_loss"] == optics.losses["blocking"] == 0


@pytest.mark.slow
def test_the_shaft_casts_its_shadow():
    tower = rt.Tower(
        [[0, 30, 0]], 4, 4, rt.Drum(8, 8), (0, 0, 100), focal_lengths=math.inf, shaft_diameter=1.0
    )
    optics = rt.trace(tower, sun_at(1.0), rays=2**16)
    lit = optics.input - optics.losses["cosine"]
    assert optics.losses["shading"] / lit == pytest.approx(1 / 4, abs=0.003)


@pytest.mark.slow
@given(
    st.integers(1, 900),
    st.integers(4, 60),
    st.floats(0, 0.1),
    st.floats(1, 2),
    st.floats(0.8, math.pi),
)
def test_staggered_heliostats_keep_their_distance(count, first, growth, stretch, half_angle):
    given = {"first_ring": first, "growth": growth, "stretch": stretch, "half_angle": half_angle}
    with jax.disable_jit():
        places = np.asarray(rt.radial_stagger(count, 10.0, azimuth=math.pi / 2, **given))
    assert places.shape == (count, 3)
    assert pdist(places).min(initial=10) > 9.99
    assert np.abs(np.arctan2(places[:, 1], places[:, 0])).max() <= half_angle + 1e-4


def rows_in_a_plane(rows, width, gap, height, angle):
    """The shares of flat rows' light that are lost to the cosine, shading and blocking."""
    x = (np.arange(rows) - (rows - 1) / 2) * (width + gap) + 0j
    aims, sun = (1j * height - x) / np.abs(1j * height - x), np.exp(1j * (np.pi / 2 - angle))
    across = -1j * (aims + sun) / np.abs(aims + sun)
    points = x[:, None] + across[:, None] * width * (np.arange(2000) / 2000 - 0.49975)

    def stopped(ways):
        apart = (x - points[..., None]) / ways[:, None, None]
        edge = across / ways[:, None, None]
        place = -apart.imag / edge.imag
        hit = (np.abs(place) < width / 2) & ((apart + place * edge).real > 1e-6)
        return hit.any(axis=-1)

    cosine = (1j * across / sun).real[:, None]
    shaded, blocked = stopped(np.full(rows, sun)), stopped(aims)
    return 1 - cosine.mean(), (cosine * shaded).mean(), (cosine * (blocked & ~shaded)).mean()


@pytest.mark.parametrize("angle", [0.0, -0.7, 1.2])
def test_rows_shade_and_block_as_plane_geometry_says(angle):
    reflector = rt.LinearFresnel(9, 0.5, 0.05, 2.0, 500.0, rt.Tube(1e-4), focal_length=math.inf)
    optics = rt.trace(reflector, rt.Sun(rt.PointSun(), transverse=angle), rays=2**18)
    found = [optics.losses[name] / optics.input for name in ("cosine", "shading", "blocking")]
    assert found == pytest.approx(rows_in_a_plane(9, 0.5, 0.05, 2.0, angle), abs=0.001)
    assert found[1 if angle > 1 else 2] > 0.005


def test_rows_lose_the_end_that_the_sun_pushes_past_the_tube():
    reflector = rt.LinearFresnel(9, 0.1, 0.45, 2.0, 10.0, rt.Tube(0.11), focal_length=math.inf)
    optics = rt.trace(reflector, rt.Sun(rt.PointSun(), longitudinal=0.6), rays=2**18)
    paths = np.hypot(np.arange(-4, 5) * 0.55, 2.0)
    light = np.sqrt((1 + 2 / paths) / 2) * (paths > 2)  # the middle row lies in the tube's shadow
    lost = (light * (paths - 0.045)).sum() / light.sum() * math.tan(0.6) / 10
    assert optics.input == pytest.approx(9000 * math.cos(0.6))
    assert 1 - optics.intercept_factor == pytest.approx(lost, abs=0.003)


@pytest.mark.exhaustive
def test_an_ideal_secondary_passes_all_that_it_accepts_to_the_tube():
    secondary = rt.CPC(0.7, rt.Tube(0.07), 2000.0)
    reflector = rt.LinearFresnel(8, 0.2, 0.5, 5.0, 2000.0, secondary, focal_length=math.inf)
    optics = rt.trace(reflector, rt.Sun(rt.PointSun(), transverse=0.3), rays=2**16)
    assert optics.intercept_factor == pytest.approx(1, abs=0.002)
    assert optics.mean_reflections > 1.4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pair([1, 0, 0], [0, 0, 1.0]), "Heliostats 1 and 2 are only 1 m apart"),
        (lambda: pair([0, 0, 0], [0, 0, 1.0]), "Heliostats 1 and 2 are only 0 m apart"),
        (lambda: pair([0, 0, FAR], [0, 0, 1.0]), "Heliostat 2 is only 0 m from the receiver"),
        (lambda: pair([5e5, 0, 0], [0, 0, 1.0]), "positions must be at least -20000"),
        (lambda: rt.Panel(1, 1, (0, 0, 0)), "not all of them zero"),
        (lambda: rt.LinearFresnel(4, 1, 0, 0.5, 9, rt.Tube(0.07)), "hangs among the mirrors"),
        (lambda: rt.tessellate(pair([5, 0, 0], [0, 0, 1.0])), "no mesh"),
    ],
)
def test_what_cannot_be_built_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
