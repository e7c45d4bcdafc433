"""CPCs, funnels and the Tolokatsin cookers against the laws of non-imaging optics."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.raytrace import (
    CPC,
    Cover,
    DiffuseSky,
    Envelope,
    Funnel,
    Glass,
    Mirror,
    PillboxSun,
    Plate,
    Sun,
    Tolokatsin,
    Tube,
    trace,
    unroll,
)
from heliograd.raytrace.light._materials import through_slab
from heliograd.raytrace.tracer._trace import trace_sky

RAYS = 2**17


def run(collector, transverse=0.0, longitudinal=0.0):
    sun = Sun(PillboxSun(0.0), 1000, math.radians(transverse), math.radians(longitudinal))
    return trace(collector, sun, rays=RAYS)


def endless(absorber, degrees, **more):
    return CPC(math.radians(degrees), absorber, 1.0, end_mirrors=True, **more)


@pytest.mark.exhaustive
@pytest.mark.parametrize("absorber", [Plate(0.1), Tube(0.05)], ids=["plate", "tube"])
@given(half_angle=st.floats(5, 75), share=st.floats(-1, 1), longitudinal=st.floats(-50, 50))
def test_an_ideal_cpc_accepts_all_inside_its_angle_and_nothing_outside(
    absorber, half_angle, share, longitudinal
):
    collector = endless(absorber, half_angle)
    inside = run(collector, share * (half_angle - 0.2), longitudinal)
    assert inside.geometric_concentration == pytest.approx(
        1 / math.sin(math.radians(half_angle)), rel=1e-4
    )
    assert inside.acceptance == pytest.approx(1, abs=1e-3)
    assert inside.losses["bounce_limit"] / inside.input < 1e-4
    outside = run(collector, half_angle + 0.2 + 10 * abs(share), longitudinal)
    assert outside.optical_efficiency < 1e-3


@given(half_angle=st.floats(10, 60), share=st.floats(0.2, 1))
def test_diffuse_acceptance_is_one_over_the_concentration_whatever_the_cut(half_angle, share):
    result = trace(
        endless(Plate(0.1), half_angle, height_share=share), Sun(DiffuseSky()), rays=RAYS
    )
    assert result.acceptance * result.geometric_concentration == pytest.approx(1, abs=0.015)
    # No place on the absorber is brighter than the sky.
    assert result.lcr.across.max() < 1 + 5 * result.standard_error.lcr.across.max()


@pytest.mark.parametrize("form", ["crossed", "revolved"])
def test_a_three_dimensional_cpc_reaches_the_limit_on_concentration_and_no_more(form):
    collector = CPC(math.radians(25), Plate(0.1), form=form)
    result = trace(collector, Sun(DiffuseSky()), rays=RAYS)
    assert result.geometric_concentration == pytest.approx(
        math.sin(math.radians(25)) ** -2, rel=1e-4
    )
    error = 4 * float(result.standard_error.acceptance * result.geometric_concentration)
    assert result.acceptance * result.geometric_concentration == pytest.approx(1, abs=error)
    assert error < 0.03


@pytest.fixture(scope="module")
def sky():
    return lambda collector: trace_sky(collector, (90, 15), rays=2_000_000, seed=0)


@pytest.mark.exhaustive
def test_the_table_over_the_sky_has_the_ideal_step(sky):
    table = sky(endless(Plate(0.1), 30, mirror=Mirror(0.9)))
    np.testing.assert_allclose(table.acceptance[:30, :14], 1, atol=0.003)
    np.testing.assert_allclose(table.acceptance[30:], 0, atol=0.003)
    np.testing.assert_allclose(sum(table.shares.values()), 1, atol=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("concentration", "expected"), [(10, 1.253), (5, 0.993), (3, 0.816), (2, 0.674)]
)
def test_rabls_mean_number_of_reflections(concentration, expected):
    # In the plane, light over the acceptance angle is even in the sine. The ends do not count.
    collector = endless(Plate(0.1), math.degrees(math.asin(1 / concentration)))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    roots = (nodes + 1) / 2  # crowded toward the axis, where rays creep
    angles = np.degrees(np.arcsin(roots**2 / concentration))
    counts = [run(collector, angle).mean_reflections for angle in angles]
    assert np.sum(weights * roots * np.array(counts)) == pytest.approx(expected, abs=0.004)


def test_rincons_cut_has_its_published_proportions():
    collector = CPC(math.radians(15.782), Plate(0.1), 1.0, rincon=True)
    np.testing.assert_allclose(collector._profile()[-1], [0.05 * (1 + 2**0.5), 0.15727], rtol=1e-4)


@pytest.mark.parametrize("absorber", [Plate(0.1), Tube(0.05)], ids=["plate", "tube"])
def test_a_cut_keeps_its_share_of_the_height(absorber):
    full, cut = (endless(absorber, 20, height_share=share)._profile() for share in (1, 0.4))
    bottom = 0 if isinstance(absorber, Plate) else -0.025 * math.pi / 2
    assert (cut[-1, 1] - bottom) / (full[-1, 1] - bottom) == pytest.approx(0.4, rel=1e-4)


@pytest.mark.exhaustive
def test_a_gap_under_a_tube_loses_the_share_that_its_tangents_add():
    clear = Envelope(0.07, Glass(1, 0))
    result = trace(endless(Tube(0.05), 30, envelope=clear), Sun(DiffuseSky()), rays=2**19)
    tangent = math.sqrt(1.4**2 - 1)
    widened = 1 + (tangent - math.atan(tangent)) / math.pi
    assert result.geometric_concentration == pytest.approx(2 * widened, rel=1e-4)
    # The tube sees a little of itself across the gap, so it takes a little less than the limit.
    assert 0.97 < result.acceptance * result.geometric_concentration < 1.01


def test_open_ends_and_a_plates_gaps_lose_what_geometry_says():
    # With black walls, only direct light counts: it all comes from above at this angle.
    black = CPC(math.radians(45), Plate(0.1), 0.5, Mirror(0.0), gap=0.01)
    result = run(black, 0, 40)
    assert result.absorbed == pytest.approx(1000 * 0.1 * 0.5 * math.cos(math.radians(40)), rel=0.01)
    assert result.outside_aperture > 0.1 * result.absorbed
    assert (result.absorbed + sum(result.losses.values())) / result.input == pytest.approx(
        1, abs=1e-4
    )


@pytest.mark.exhaustive
def test_a_funnel_with_black_walls_takes_its_floors_share_and_its_cover_dims_it():
    height, glass = 0.3, Glass(0.9, 0.02)
    result = run(Funnel(6, 0.3, 0.4, height, Mirror(0.0), cover=Cover(glass, 2)))
    assert result.aperture_area == pytest.approx(6 * 0.2**2 * math.tan(math.pi / 6), rel=1e-5)
    assert result.optical_efficiency == pytest.approx(0.81 * (0.3 / 0.4) ** 2, abs=1e-3)
    assert result.acceptance == pytest.approx(1, abs=1e-4)
    assert result.lcr.map[3:7, 10:26].mean() == pytest.approx(0.81, abs=0.01)
    slanting = run(Funnel(6, 0.3, 0.3, height, cover=Cover(glass, 2)), 50)
    expected = float(through_slab(glass, math.cos(math.radians(50)))[0]) ** 2
    assert slanting.optical_efficiency == pytest.approx(expected, abs=1e-4)


@pytest.mark.exhaustive
def test_the_2020_cooker_has_its_published_sizes_and_patterns():
    cooker, side = Tolokatsin("2020"), math.pi * 0.1524
    result = trace(cooker, Sun(DiffuseSky()), rays=RAYS)
    assert result.geometric_concentration == pytest.approx(2 + 2 * 2**0.5, rel=1e-4)
    assert result.acceptance * result.geometric_concentration == pytest.approx(1, abs=0.03)
    patterns = {name: (count, np.ptp(outline, axis=0)) for name, count, outline in unroll(cooker)}
    assert [count for count, _ in patterns.values()] == [2, 2, 4, 4]
    # An involute that turns by half a circle is R pi^2 / 2 long.
    np.testing.assert_allclose(patterns["side"][1], [side, 0.0762 * math.pi**2 / 2], rtol=1e-3)
    assert patterns["main wall"][1][0] == pytest.approx(side, rel=1e-3)
    assert patterns["corner wall"][1][0] == pytest.approx(side, rel=1e-3)


@pytest.mark.parametrize(("model", "mirrors"), [("1995", 8), ("v", 10)])
def test_the_older_cookers_have_their_mirrors(model, mirrors):
    # Each side is one sheet, with the involute and the CPC that continues it.
    assert sum(count for _, count, _ in unroll(Tolokatsin(model))) + 2 == mirrors


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: CPC(math.radians(35), Plate(0.1), 1, rincon=True), "below 30 degrees"),
        (lambda: CPC(30, Plate(0.1), 1), "half_angle"),
        (lambda: CPC(0.5, Plate(0.1)), "needs a length"),
        (lambda: CPC(0.5, Tube(0.1), form="crossed"), "has a plate"),
        (lambda: CPC(0.5, Tube(0.05), 1, gap=0.001, envelope=Envelope(0.07)), "cut the envelope"),
        (lambda: CPC(1.2, Tube(0.05), 1, height_share=0.2, cover=Cover()), "through the cover"),
        (lambda: Funnel(2, 0.3, 0.6, 0.4), "sides"),
        (lambda: Funnel(4, 0.6, 0.3, 0.4), "at least as wide"),
        (lambda: Tolokatsin("2020", length=0.5), "takes no length"),
        (lambda: Sun(DiffuseSky(), transverse=0.1), "no direction"),
        (lambda: unroll(CPC(0.5, Plate(0.1), form="revolved")), "single curvature"),
    ],
)
def test_bad_input_is_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
