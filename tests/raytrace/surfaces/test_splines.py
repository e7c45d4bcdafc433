"""Free-form walls and the sizes of collectors, against the analytic families and meshes."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.raytrace import (
    CPC,
    Funnel,
    MeshCollector,
    Mirror,
    Plate,
    Spline,
    Sun,
    Tolokatsin,
    Trough,
    Tube,
    dimensions,
    tessellate,
    trace,
    unroll,
)

RAYS, MIRROR = 2**17, Mirror(0.9, 5e-3)
TROUGH, TUBE = Trough(2.0, 0.7, 3.0, Tube(0.06), MIRROR), CPC(0.5, Tube(0.05), 1.0, MIRROR)
ALONG = (np.arange(50) + 0.5) / 50


def waves(size, count):
    return Spline(size * np.sin(count * np.pi * ALONG))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("plain", "names", "sun", "size"),
    [
        (TROUGH, ["spline"], Sun(transverse=0.01, longitudinal=0.4), 5e-3),
        (TUBE, ["spline", "opposite_spline"], Sun(transverse=0.3, longitudinal=0.2), 1.5e-3),
    ],
)
def test_zeros_give_the_familys_own_curve_and_waves_give_their_mesh(plain, names, sun, size):
    def efficiency(collector):
        return float(trace(collector, sun, rays=RAYS).optical_efficiency)

    flat = dataclasses.replace(plain, **dict.fromkeys(names, waves(0, 1)))
    assert efficiency(flat) == pytest.approx(efficiency(plain), abs=3e-3)
    wavy = dataclasses.replace(plain, **{n: waves(size, 14 - 3 * k) for k, n in enumerate(names)})
    assert efficiency(wavy) < efficiency(plain) - 0.03
    assert efficiency(wavy) == pytest.approx(
        efficiency(MeshCollector(tessellate(wavy, 1500))), abs=5e-3
    )


@pytest.mark.slow
def test_a_gradient_in_the_control_points():
    def absorbed(size):
        spline = Spline(size * jnp.sin(3 * np.pi * ALONG))
        return trace(dataclasses.replace(TROUGH, spline=spline), rays=2**19).absorbed

    expected = (absorbed(3.2e-3) - absorbed(2.8e-3)) / 4e-4
    assert jax.jvp(absorbed, (3e-3,), (1.0,))[1] == pytest.approx(float(expected), rel=0.03)


@settings(max_examples=10)
@given(st.floats(0.4, 3.0))
def test_a_troughs_sizes_in_closed_form(focal):
    slope, found = 1 / (2 * focal), dimensions(dataclasses.replace(TROUGH, focal_length=focal))
    arc = math.hypot(1, slope) + math.asinh(slope) / slope
    assert found.mirror_area == pytest.approx(3 * arc, rel=1e-4)
    assert found.height == pytest.approx(max(focal + 0.03, slope / 2), rel=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "collector",
    [
        Funnel(5, 0.3, 0.6, 0.5),
        CPC(0.4, Plate(0.1), form="revolved"),
        CPC(0.4, Plate(0.1), form="crossed", spline=waves(2e-3, 3)),
        Tolokatsin("1995"),
        Tolokatsin("2020", spline=waves(0.01, 2), lower_spline=waves(-0.005, 1)),
    ],
)
def test_sizes_agree_with_the_mesh(collector):
    found, meshed = dimensions(collector), dimensions(MeshCollector(tessellate(collector, 200)))
    assert np.array(found) == pytest.approx(np.array(meshed), rel=1e-3)


def test_a_free_form_trough_unrolls_to_its_area():
    wavy = dataclasses.replace(TROUGH, spline=waves(0.03, 9))
    ((_, count, outline),) = unroll(wavy)
    area = np.ptp(outline, axis=0).prod()
    assert (count, area) == (1, pytest.approx(float(dimensions(wavy).mirror_area), rel=1e-3))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Spline([0, 0]), "3 to 200"),
        (lambda: Spline([0, np.nan, 0]), "finite"),
        (lambda: dataclasses.replace(TROUGH, spline=np.zeros(50)), "must be a Spline"),
        (lambda: dataclasses.replace(TROUGH, spline=waves(0.7, 1)), "cuts the receiver"),
        (lambda: dataclasses.replace(TUBE, spline=Spline(0.02 * (-1.0) ** np.arange(50))), "folds"),
        (lambda: CPC(0.4, Plate(0.1), 1.0, spline=waves(0.13, 1)), "crosses the axis"),
        (lambda: CPC(0.4, Plate(0.1), form="revolved", spline=waves(0, 1)), "no spline"),
    ],
)
def test_walls_that_cannot_be_built_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
