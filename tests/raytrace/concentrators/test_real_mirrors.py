"""Canted facets and measured slopes, against what geometry says of them."""

import dataclasses
import math

import numpy as np
import pytest

from heliograd import InputError
from heliograd.raytrace import (
    Dish,
    Facets,
    Panel,
    Plate,
    PointSun,
    SlopeMap,
    Sun,
    Tower,
    Trough,
    Tube,
    trace,
)

OVERHEAD = Sun(PointSun())


def even(along_x, along_y=0.0):
    return SlopeMap((-9, 9), (-9, 9), np.full((2, 2), along_x), np.full((2, 2), along_y))


def test_an_even_slope_on_a_trough_is_a_mispointing_of_twice_its_size():
    trough = Trough(5.0, 1.84, 7.8, Tube(0.07), slope_map=even(0.007))
    mapped = trace(trough, OVERHEAD, rays=2e5)
    plain = trace(
        dataclasses.replace(trough, slope_map=even(0)), Sun(PointSun(), 1e3, 0.014), rays=2e5
    )
    assert 0.5 < float(plain.intercept_factor) < 0.95
    assert float(mapped.intercept_factor) == pytest.approx(float(plain.intercept_factor), abs=0.003)
    sideways = [float((x.lcr.across * np.sin(x.lcr.angle)).mean()) for x in (mapped, plain)]
    assert sideways[0] == pytest.approx(sideways[1], rel=0.02)


@pytest.mark.slow
def test_a_map_can_move_a_shallow_dishs_focus():
    """Slopes of x / (2 f) and y / (2 f) for another f, less the dish's own."""
    x = np.linspace(-0.5, 0.5, 5)
    steeper = np.tile(x * (1 / 16 - 1 / 20), (5, 1))
    dish = Dish(1.0, 10.0, Plate(0.02), offset=-2.0)
    for slopes, share in (steeper, 1.0), (0 * steeper, 0.01):
        mapped = dataclasses.replace(dish, slope_map=SlopeMap(x[::4], x[::4], slopes, slopes.T))
        found = trace(mapped, OVERHEAD, rays=1e5).intercept_factor
        assert float(found) == pytest.approx(share, abs=0.002)


@pytest.mark.slow
def test_flat_canted_facets_lay_their_images_on_one_another():
    def traced(canting, slopes=0.0):
        receiver, facets = Panel(1.3, 1.3, (0, 0, -1)), Facets(3, 2, 0.05, canting)
        heliostat = Tower([[0, 0, 0]], 3.1, 2.05, receiver, (0, 0, 100), focal_lengths=math.inf)
        heliostat = dataclasses.replace(heliostat, facets=facets, slope_map=even(slopes))
        return trace(heliostat, Sun(PointSun(), transverse=0.05), rays=1e5)

    canted, level, tilted = traced(100), traced(math.inf), traced(100, 0.002)
    assert float(canted.aperture_area) == pytest.approx(6)
    assert float(canted.intercept_factor) == pytest.approx(1, abs=1e-3)
    assert float(canted.lcr.map[5, 18]) == pytest.approx(6, rel=0.05)
    # Of 1.3 m each way, the gaps take 0.1 and 0.05.
    assert float(level.intercept_factor) == pytest.approx(1.2 * 1.25 / 6, abs=0.003)
    # The image moves by 0.4 m, of which 0.15 was to spare.
    assert float(tilted.intercept_factor) == pytest.approx(0.75, abs=0.005)


def test_bad_facets_and_maps_are_named():
    with pytest.raises(InputError, match="gaps take over half"):
        Tower([[0, 50, 0]], 3, 2, Panel(1, 1), (0, 0, 30), facets=Facets(4, 1, 0.8))
    with pytest.raises(InputError, match="slope deviation"):
        even(3.0)
