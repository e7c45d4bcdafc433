"""Gradients in many-bounce cavities, against central differences and conservation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from heliograd import InputError
from heliograd.raytrace import (
    CPC,
    Cover,
    Funnel,
    Mirror,
    PillboxSun,
    Plate,
    PointSun,
    Sun,
    Tolokatsin,
    Trough,
    Tube,
    acceptance_angle,
    trace,
)


def cooker(p):
    collector = Tolokatsin("2020", Mirror(0.9, 0.01), cover=Cover(), half_angle=p[0])
    return trace(collector, Sun(transverse=p[1], longitudinal=p[2]), rays=2**20)


@pytest.mark.exhaustive
@pytest.mark.parametrize("which", range(3))
def test_a_cookers_cusp_rims_and_creases(which):
    point, one = jnp.array([0.275, 0.15, 0.1]), jnp.eye(3)[which]
    value, slope = jax.jvp(cooker, (point,), (one,))
    above, below = (cooker(point + side * 0.01 * one).absorbed for side in (1, -1))
    assert slope.absorbed == pytest.approx(float(above - below) / 0.02, rel=0.03, abs=90)
    fates = slope.absorbed + sum(slope.losses.values())
    assert fates == pytest.approx(float(slope.input), abs=0.01 * float(value.input))


def funnel(p, rays=100_000):
    return trace(Funnel(4, 0.3, p[0], p[1], Mirror(0.9)), Sun(PointSun(), 1000, p[2]), rays=rays)


@pytest.mark.slow
def test_both_modes_agree_and_stay_finite_for_axial_grazing_and_creeping_rays():
    def mixed(p):
        result = funnel(p)
        return result.absorbed + 100 * result.acceptance + result.lcr.map[2, 5]

    point, way = jnp.array([0.6, 0.7, 0.3]), jnp.array([1.0, -2.0, 0.5])
    forward = jax.jvp(mixed, (point,), (way,))[1]
    assert jax.grad(mixed)(point) @ way == pytest.approx(float(forward), rel=0.01)
    for awkward in ([0.6, 0.7, 0.0], [0.3, 0.7, 0.0], [0.31, 3.0, 1.5]):
        assert np.isfinite(jax.grad(mixed)(jnp.array(awkward))).all()


def test_a_second_derivative_is_refused():
    def slope(height):
        return jax.jvp(lambda z: funnel([0.6, z, 0.3]).absorbed, (height,), (1.0,))[1]

    with pytest.raises(InputError, match="first derivatives only"):
        jax.jvp(slope, (0.7,), (1.0,))


@pytest.mark.slow
def test_an_ideal_cpcs_acceptance_angle_is_its_half_angle_and_moves_with_it():
    def angle(half_angle):
        collector = CPC(half_angle, Plate(0.1), 1.0, end_mirrors=True)
        return acceptance_angle(collector, Sun(PillboxSun(0.02)), rays=200_000)

    value, slope = jax.jvp(angle, (0.4,), (1.0,))
    # A tenth of a disc lies beyond 0.687 of its radius.
    assert value == pytest.approx(0.4 - 0.687 * 0.02, abs=1e-3)
    assert slope == pytest.approx(1, abs=0.05)


def test_a_perfect_troughs_acceptance_angle():
    # The outer tenth of the lit mirror misses the tube first.
    edge = 0.9 * 2.5
    expected = np.arcsin(0.035 / (1.84 + edge**2 / (4 * 1.84)))
    found = acceptance_angle(Trough(5.0, 1.84, 7.8, Tube(0.07)), Sun(PillboxSun(0.0)))
    assert found == pytest.approx(expected, rel=0.005)
