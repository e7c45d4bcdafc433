"""Flat plates with boosters, and rows of evacuated tubes, against closed forms."""

import dataclasses
import math

import jax
import pytest

from heliograd import InputError
from heliograd.raytrace import (
    CPC,
    Booster,
    Envelope,
    EvacuatedTubes,
    FlatPlate,
    Glass,
    Mirror,
    Plate,
    PointSun,
    Sun,
    Tube,
    trace,
)

CLEAR, RAYS = Envelope(0.058, Glass(1, 0)), 100_000


def sun(transverse=0.0, longitudinal=0.0):
    return Sun(PointSun(), 1.0, math.radians(transverse), math.radians(longitudinal))


def closed(optics):
    assert optics.absorbed + sum(optics.losses.values()) == pytest.approx(
        float(optics.input), rel=1e-4
    )
    return optics


def boosted(height, lean, angle):
    plate = FlatPlate(Plate(1.0), 2.0, None, Mirror(0.8), Booster(height, math.radians(lean)))
    return trace(plate, sun(angle), rays=RAYS)


@pytest.mark.parametrize(("lean", "angle"), [(20, 0), (10, -25), (30, -10)])
def test_a_booster_adds_the_light_that_it_sends_to_the_plate(lean, angle):
    """The whole image of so low a mirror falls on the plate."""
    caught = 0.3 * math.sin(math.radians(lean - angle))
    wanted = 2 * (math.cos(math.radians(angle)) + 0.8 * caught)
    assert closed(boosted(0.3, lean, angle)).absorbed == pytest.approx(wanted, rel=3e-3)


def test_a_booster_shades_the_plate_from_behind():
    lit = math.cos(math.radians(50)) - 0.3 * math.sin(math.radians(40))
    assert closed(boosted(0.3, 10, 50)).absorbed == pytest.approx(2 * lit, rel=3e-3)


@pytest.mark.exhaustive
def test_the_gain_from_a_taller_booster_is_its_light():
    slope = jax.jvp(lambda height: boosted(height, 10, -25).absorbed, (0.3,), (1.0,))[1]
    assert slope == pytest.approx(2 * 0.8 * math.sin(math.radians(35)), rel=0.05)


@pytest.mark.parametrize("angle", [0, 40, 75])
def test_bare_tubes_take_their_own_width_until_they_shade_each_other(angle):
    optics = closed(trace(EvacuatedTubes(12, 0.1, 2, Tube(0.047), CLEAR), sun(angle), rays=RAYS))
    wanted = 12 * 2 * min(0.047, 0.1 * math.cos(math.radians(angle)))
    assert optics.absorbed == pytest.approx(wanted, rel=2e-3)
    assert optics.mean_reflections == 0
    assert optics.lcr.map.mean() == pytest.approx(wanted / (24 * math.pi * 0.047), rel=2e-3)


@pytest.mark.slow
def test_a_mirror_lights_the_back_of_a_fin():
    """At 45 degrees the light between two fins moves on by half a pitch, onto the next."""
    tubes = EvacuatedTubes(3, 0.1, 2, Plate(0.05), CLEAR, "flat", Mirror(0.8), gap=0.075)
    assert closed(trace(tubes, sun(45, 30), rays=RAYS)).optical_efficiency == pytest.approx(
        0.5 + 0.5 * 0.8, abs=2e-3
    )
    assert trace(tubes, sun(), rays=RAYS).optical_efficiency == pytest.approx(0.5, abs=2e-3)


@pytest.mark.exhaustive
def test_an_involute_without_a_gap_loses_nothing():
    tight = Envelope(0.04701, Glass(1, 0))
    tubes = EvacuatedTubes(3, 0.14, 2, Tube(0.047), tight, "cpc")
    for angle in (0, 35, 70):
        assert closed(trace(tubes, sun(angle, 20), rays=RAYS)).acceptance > 0.995


@pytest.mark.exhaustive
def test_a_cut_cpc_takes_what_it_would_alone():
    angle, given = math.radians(25), {"envelope": CLEAR, "mirror": Mirror(0.8)}
    alone = CPC(angle, Tube(0.047), 2, height_share=0.3, end_mirrors=True, **given)
    pitch = 2 * float(alone._profile()[-1, 0])
    row = EvacuatedTubes(1, pitch, 2, Tube(0.047), reflector="cpc", half_angle=angle, **given)
    for across in (10, 35):
        wanted = float(trace(alone, sun(across), rays=RAYS).absorbed)
        assert trace(row, sun(across), rays=RAYS).absorbed == pytest.approx(wanted, rel=5e-3)


def test_tubes_that_do_not_fit_are_refused():
    tubes = EvacuatedTubes(3, 0.1, 2, Tube(0.047), CLEAR, "cpc")
    for changes, message in [
        ({"pitch": 0.05}, "overlap"),
        ({"pitch": 0.3}, "cannot fill the pitch"),
        ({"gap": 0.001}, "cuts the envelope"),
        ({"absorber": Plate(0.05)}, "needs a tube"),
        ({"absorber": Tube(0.06)}, "larger than the absorber"),
    ]:
        with pytest.raises(InputError, match=message):
            dataclasses.replace(tubes, **changes)
