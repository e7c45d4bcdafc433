"""The tracer against closed forms and conservation laws."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from heliograd import InputError
from heliograd.raytrace import (
    Envelope,
    GaussianSun,
    Glass,
    Mirror,
    PillboxSun,
    PointSun,
    Sun,
    Trough,
    Tube,
    end_loss,
    guven_bannerot,
    incidence_angle_modifier,
    trace,
)
from heliograd.raytrace.light._materials import through_slab

RAYS = 2**18
W, F, L, D = 5.0, 1.84, 7.8, 0.07


def run(collector, sun=None, **options):
    return trace(collector, sun, rays=RAYS, **options)


def ls2(mirror=None, tube=None, **changes):
    sizes = {"aperture_width": W, "focal_length": F, "length": L} | changes
    return Trough(absorber=tube or Tube(D), mirror=mirror or Mirror(), **sizes)


@given(
    rim=st.floats(40, 115),
    concentration=st.floats(8, 40),
    slope=st.floats(0, 6e-3),
    specularity=st.floats(0, 4e-3),
    error=st.floats(-8e-3, 8e-3),
    offset=st.floats(-0.25, 0.25),
)
def test_a_long_trough_follows_guven_and_bannerot(
    rim, concentration, slope, specularity, error, offset
):
    rim, diameter = math.radians(rim), W / (math.pi * concentration)
    collector = ls2(
        Mirror(1, slope, specularity),
        Tube(diameter, offset_z=offset * diameter),
        focal_length=W / (4 * math.tan(rim / 2)),
        length=2000.0,
        tracking_error=error,
    )
    sigma = math.hypot(2.7e-3, 2 * slope, specularity)
    expected = float(guven_bannerot(rim, concentration, sigma, error, offset))
    # The formula counts the strip of mirror that the tube shades; the tracer does not.
    shaded = diameter / W * (1 - expected)
    assert collector.rim_angle == pytest.approx(rim, rel=1e-5)
    assert run(collector, Sun(GaussianSun(2.7e-3))).intercept_factor == pytest.approx(
        expected, abs=0.003 + shaded
    )


@pytest.mark.parametrize(("misalignment", "offset"), [(0, 0), (4e-3, 0), (0, 0.25)])
def test_guven_bannerot_is_the_published_integral(misalignment, offset):
    r, c, sigma = 1.2, 22.0, 8e-3

    def integrand(p):
        terms = (
            math.sin(r) * (1 + math.cos(p)) * (1 + sign * 2 * offset * math.sin(p))
            + sign * math.pi * misalignment * c * (1 + math.cos(r))
            for sign in (-1, 1)
        )
        scale = math.sqrt(2) * math.pi * sigma * c * (1 + math.cos(r))
        return sum(math.erf(term / scale) for term in terms) / (1 + math.cos(p))

    expected = (1 + math.cos(r)) / (2 * math.sin(r)) * quad(integrand, 0, r)[0]
    assert guven_bannerot(r, c, sigma, misalignment, offset) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("degrees", [0, 20, -45, 65, 74, 85])
def test_end_loss_follows_its_formula_even_where_it_saturates(degrees):
    angle = math.radians(degrees)
    result = run(ls2(tube=Tube(0.002)), Sun(PointSun(), longitudinal=angle))
    expected = float(end_loss(W, F, L, angle))
    assert 1 - result.intercept_factor == pytest.approx(expected, abs=1e-3)
    assert result.losses["end_loss"] / result.input == pytest.approx(expected, abs=1e-3)
    if abs(degrees) < 70:
        assert expected == pytest.approx((F + W**2 / (48 * F)) * abs(math.tan(angle)) / L, abs=1e-6)


def test_the_modifier_of_a_perfect_trough_is_its_end_loss():
    angles = np.radians([0, 30, 60])
    modifier = incidence_angle_modifier(ls2(tube=Tube(0.002)), angles, Sun(PointSun()))
    np.testing.assert_allclose(modifier.value, 1 - end_loss(W, F, L, angles), atol=1e-3)
    assert modifier.standard_error[0] == 0
    assert 0 < modifier.standard_error[1] < 1e-3


def test_the_tube_takes_direct_sun_and_shades_the_mirror():
    result = run(ls2(Mirror(0.8, soiling=0.1), Tube(D, 0.9)), Sun(PointSun()))
    shadow = D / W
    assert result.optical_efficiency == pytest.approx(
        0.9 * (shadow + (1 - shadow) * 0.72), abs=1e-4
    )
    assert result.mean_reflections == pytest.approx(1 - shadow, abs=1e-4)
    assert result.losses["mirror_soiling"] / result.input == pytest.approx(
        (1 - shadow) * 0.08, abs=1e-4
    )
    assert result.acceptance == pytest.approx(1, abs=1e-5)
    assert result.geometric_concentration == pytest.approx(W / (math.pi * D))


def test_direct_sun_lights_the_whole_tube_although_its_shadow_leaves_the_mirror():
    angle = math.radians(40)
    result = run(ls2(Mirror(0.0)), Sun(PointSun(), longitudinal=angle))
    assert result.absorbed == pytest.approx(1000 * D * L * math.cos(angle), rel=0.01)
    overhang = (F + math.pi * D / 8) * math.tan(angle)
    assert result.outside_aperture == pytest.approx(1000 * D * overhang * math.cos(angle), rel=0.03)
    top = np.maximum(-np.cos(result.lcr.angle), 0) * math.cos(angle)
    np.testing.assert_allclose(result.lcr.across, top, atol=0.1)


def test_the_lcr_of_a_perfect_trough_follows_the_parabola():
    result = run(ls2(), Sun(PointSun()))
    # The strip dx at rim angle p sends its light to the arc R dp, and x = 2 f tan(p / 2).
    edges = np.radians(np.arange(10, 70, 10))
    expected = np.diff(2 * F * np.tan(edges / 2)) / (D / 2 * math.radians(10))
    np.testing.assert_allclose(result.lcr.across[1:6], expected, rtol=2e-3)
    np.testing.assert_allclose(result.lcr.across[::-1][1:6], expected, rtol=2e-3)


def test_the_sunward_end_of_the_tube_is_dark():
    lcr = run(ls2(), Sun(longitudinal=math.radians(30))).lcr
    assert lcr.position[-1] == pytest.approx(0.45 * L)
    assert lcr.along[-1] == pytest.approx(math.cos(math.radians(30)) / math.pi, rel=0.05)
    assert lcr.along[0] == pytest.approx(math.cos(math.radians(30)) * W / (math.pi * D), rel=0.01)


def test_a_sideways_offset_moves_the_flux_to_the_side_that_faces_the_focus():
    left, right = (run(ls2(tube=Tube(D, offset_x=x))).lcr.across for x in (-0.02, 0.02))
    assert left[:18].sum() > 1.5 * left[18:].sum()
    np.testing.assert_allclose(left, right[::-1], atol=0.6)


def test_tracking_error_is_a_transverse_angle():
    mirror = Mirror(1, 3e-3)
    mispointed = run(ls2(mirror, tracking_error=8e-3))
    assert mispointed.optical_efficiency < 0.93
    np.testing.assert_allclose(
        mispointed.lcr.across, run(ls2(mirror), Sun(transverse=8e-3)).lcr.across, atol=0.02
    )


@pytest.mark.parametrize("degrees", [0, 60])
def test_reflected_light_crosses_the_glass_at_the_angle_of_incidence(degrees):
    angle, glass = math.radians(degrees), Glass(0.9, 0.02, soiling=0.03)
    thin = {"tube": Tube(0.001), "length": 5000.0}
    result = run(ls2(envelope=Envelope(0.002, glass), **thin), Sun(PointSun(), longitudinal=angle))
    transmittance, absorptance = map(float, through_slab(glass, math.cos(angle)))
    assert result.optical_efficiency == pytest.approx(0.97 * transmittance, abs=1e-3)
    assert result.losses["glass_absorption"] / result.input == pytest.approx(
        0.97 * absorptance, abs=1e-4
    )
    assert result.intercept_factor > 0.999


@given(
    rim=st.floats(30, 140),
    transverse=st.one_of(st.floats(-0.02, 0.02), st.floats(-1.4, 1.4)),
    longitudinal=st.floats(-1.4, 1.4),
    slope=st.floats(0, 0.03),
    reflectance=st.floats(0, 1),
    absorptance=st.floats(0.1, 1),
)
def test_energy_is_conserved(rim, transverse, longitudinal, slope, reflectance, absorptance):
    collector = ls2(
        Mirror(reflectance, slope, 1e-3, 0.05),
        Tube(D, absorptance),
        focal_length=W / (4 * math.tan(math.radians(rim) / 2)),
        envelope=Envelope(0.115, Glass(0.93, 0.02, 0.01)),
    )
    result = run(collector, Sun(PillboxSun(), 900, transverse, longitudinal))
    cosine = 1 / math.hypot(math.tan(transverse), math.tan(longitudinal), 1)
    assert result.input == pytest.approx(900 * W * L * cosine, rel=1e-5)
    assert (result.absorbed + sum(result.losses.values())) / result.input == pytest.approx(
        1, rel=1e-4
    )
    assert min(result.losses.values()) >= 0
    arriving = result.lcr.map.mean() * 900 * math.pi * D * L
    assert arriving * absorptance == pytest.approx(float(result.absorbed), rel=1e-4)


def test_a_deep_trough_bounces_again_and_a_ray_hits_at_its_far_root():
    # Off the axis, light misses the tube, crosses to the other wall and loses a second share.
    result = run(ls2(Mirror(0.5), focal_length=0.3), Sun(PointSun(), transverse=0.3))
    assert result.losses["mirror_absorption"] / result.input > 0.65


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_results_do_not_depend_on_scale(scale):
    mirror, sun = Mirror(0.9, 4e-3), Sun(longitudinal=0.5)
    scaled = Trough(W * scale, F * scale, L * scale, Tube(D * scale), mirror)
    np.testing.assert_allclose(
        run(scaled, sun).lcr.across, run(ls2(mirror), sun).lcr.across, atol=0.02
    )


def test_standard_errors_match_the_scatter_between_seeds():
    results = [run(ls2(Mirror(1, 5e-3)), Sun(longitudinal=0.3), seed=seed) for seed in range(30)]
    for pick in (lambda r: r.optical_efficiency, lambda r: r.lcr.across, lambda r: r.lcr.along):
        scatter = np.var([pick(r) for r in results], axis=0, ddof=1).mean()
        claimed = np.mean([pick(r.standard_error) ** 2 for r in results])
        assert 0.65 < math.sqrt(claimed / scatter) < 1.5


def test_a_seed_fixes_the_result_eagerly_and_under_jit_and_vmap():
    def efficiency(slope, seed=3):
        return run(ls2(Mirror(1, slope)), seed=seed).optical_efficiency

    slopes = jnp.array([3e-3, 5e-3])
    eager = [efficiency(slope) for slope in slopes]
    assert efficiency(slopes[0]) == eager[0] != efficiency(slopes[0], seed=4)
    np.testing.assert_allclose(jax.jit(jax.vmap(efficiency))(slopes), eager, atol=2e-5)


def test_new_values_compile_nothing(caplog):
    run(ls2(), seed=1)
    with jax.log_compiles():
        run(ls2(Mirror(0.9, 1e-3), length=12), Sun(dni=800, transverse=0.01), seed=2)
    assert "Compiling" not in caplog.text


def test_double_precision_gives_the_same_answer():
    single = run(ls2(Mirror(1, 5e-3))).optical_efficiency
    with jax.enable_x64():
        double = run(ls2(Mirror(1, 5e-3))).optical_efficiency
        assert double.dtype == np.float64
    assert float(double) == pytest.approx(float(single), abs=2e-5)


def test_night_gives_zero_power_and_the_same_efficiency():
    dark = run(ls2(), Sun(dni=0))
    assert dark.absorbed == 0
    assert dark.optical_efficiency == run(ls2()).optical_efficiency
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(eqx.filter(dark, eqx.is_array)))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ls2(focal_length=0.03), "touches the mirror"),
        (lambda: ls2(tube=Tube(D, offset_z=-2.5)), "outside it"),
        (lambda: ls2(tube=Tube(6.0)), "smaller than the aperture"),
        (lambda: ls2(envelope=Envelope(0.05)), "larger than the tube"),
        (lambda: ls2(length=float("nan")), "length must be above 0"),
        (lambda: Mirror(93), "reflectance must be at least 0 and at most 1"),
        (lambda: Glass(0.99, 0.05), "sum to at most 1"),
        (lambda: PillboxSun(4.65), "at most 0.2 rad"),
        (lambda: Sun(transverse=30), "transverse angle"),
        (lambda: trace(ls2(), rays=0), "rays must be a whole number"),
        (lambda: trace(ls2(), rays=10**12), "rays must be a whole number"),
        (lambda: trace(ls2(), seed=-1), "seed must be a whole number"),
        (lambda: trace(ls2(), Sun(transverse=[0, 0.1])), "jax.vmap"),
        (lambda: trace(Sun(), ls2()), "Give a concentrator"),
    ],
)
def test_bad_input_is_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
