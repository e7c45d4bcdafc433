"""Tracing until the standard error is small enough."""

import math

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError, studies
from heliograd.raytrace import Mirror, Sun, Trough, Tube, trace
from heliograd.raytrace.tracer._tolerance import to_tolerance

TROUGH = Trough(5.0, 1.84, 7.8, Tube(0.07), Mirror(0.9, 5e-3))


@given(st.floats(1e-5, 0.1), st.floats(0.01, 1), st.floats(0.5, 0.9))
def test_it_stops_soon_after_the_error_is_small_enough(tolerance, size, rate):
    runs = []
    rays = to_tolerance(
        lambda n: runs.append(n) or n, lambda n: [0, size / n**rate], tolerance, 10**11
    )
    needed = max((size / tolerance) ** (1 / rate), runs[0])
    assert needed <= rays <= sum(runs) < 8 * needed


@pytest.mark.slow
def test_the_figures_scatter_by_no_more_than_the_tolerance():
    runs = [trace(TROUGH, tolerance=1e-4, seed=seed) for seed in range(24)]
    assert max(run.standard_error.intercept_factor for run in runs) <= 1e-4
    assert all(2**17 < run.rays < 1e7 for run in runs)
    scatter = np.std([run.intercept_factor for run in runs], ddof=1)
    assert scatter < 1e-4 * (1 + 2 / math.sqrt(2 * 23))
    again = trace(TROUGH, rays=runs[0].rays)
    assert again.intercept_factor == runs[0].intercept_factor


def test_the_limit_of_rays_holds_and_is_reported():
    with pytest.warns(HeliogradWarning, match="limit of 200,000 rays"):
        assert trace(TROUGH, tolerance=1e-6, rays=200_000).rays == 200_000


@pytest.mark.parametrize("bad", [0, -1e-4, 1e-9, 5, math.nan, "1e-4", True, np.ones(2)])
def test_what_is_no_tolerance_is_refused_by_either_engine(bad):
    with pytest.raises(InputError, match="tolerance must"):
        trace(TROUGH, tolerance=bad)
    with pytest.raises(InputError, match="tolerance must"):
        studies.trace("ls2", tolerance=bad, engine="surrogate")


def test_a_transformation_is_refused_with_the_way_round_it():
    with pytest.raises(InputError, match="pass that result's rays"):
        jax.eval_shape(lambda dni: trace(TROUGH, Sun(dni=dni), tolerance=1e-3), 900.0)
