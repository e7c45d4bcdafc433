"""Stagnation, outages, end stops and the wind, through a year."""

import numpy as np
import pytest

from heliograd import HeliogradWarning
from heliograd.studies import annual, load_case

RATED = load_case("iso-9806")


def closed(year):
    total = year.delivered_kwh + sum(year.losses_kwh.values())
    assert total == pytest.approx(float(year.input_kwh), rel=1e-4)
    assert year.efficiency == pytest.approx(float(year.delivered_kwh / year.input_kwh), rel=1e-5)
    return year


def test_a_fixed_collector_at_its_limit_stagnates_and_says_so():
    hot = RATED.replace({"operation.inlet_c": 74, "operation.max_c": 78})
    with pytest.warns(HeliogradWarning, match=r"limit of 78 C.*stagnate for \d+ hours") as said:
        year = closed(annual(hot))
    cooled = closed(annual(hot.replace({"operation.overheat": "dump"})))
    assert year.losses_kwh.defocus == 0 < cooled.losses_kwh.defocus < year.losses_kwh.stagnation
    assert year.stagnation_hours > 100

    # Without flow the datasheet's equation gives the temperature, in the brightest hour.
    hour = np.argmax(cooled.hourly.absorbed_w + cooled.hourly.defocused_w)
    sun = (cooled.hourly.absorbed_w + cooled.hourly.defocused_w)[hour] / cooled.aperture_area_m2
    rise = np.roots([RATED["iso9806.a2_w_m2_k2"], RATED["iso9806.a1_w_m2_k"], -sun]).max()
    assert f"up to {cooled.hourly.ambient_c[hour] + rise:.0f} C" in str(said[0].message)


def test_below_its_limit_nothing_stagnates():
    year = closed(annual(RATED))
    assert year.stagnation_hours == year.losses_kwh.stagnation == 0


@pytest.mark.parametrize("name", ["iso-9806", "water-heater"])
def test_loops_that_are_out_of_service_give_nothing(name):
    whole, part = annual(name), closed(annual(load_case(name).replace({"field.availability": 0.9})))
    assert part.input_kwh == pytest.approx(float(whole.input_kwh), rel=1e-5)
    assert part.losses_kwh.unavailable == pytest.approx(float(0.1 * whole.input_kwh), rel=1e-4)
    share = part.delivered_kwh / whole.delivered_kwh
    assert share == pytest.approx(0.9, rel=1e-5) if name == "iso-9806" else 0.9 < share < 1


def test_shelter_helps_a_collector_that_the_wind_cools():
    bare = RATED.replace({"iso9806.a3_j_m3_k": 1.0, "iso9806.a1_w_m2_k": 9})
    changes = {"field.height_m": 10}, {}, {"field.shelter": 0.5}
    at_mast, usual, sheltered = (annual(bare.replace(x)).delivered_kwh for x in changes)
    assert at_mast < usual < sheltered


def test_a_trough_at_its_end_stop_loses_the_sun():
    trough = load_case("ls2")
    stopped, stowed = (
        annual(trough.replace({f"tracking.{name}_deg": 50})) for name in ("limit", "stow_angle")
    )
    assert stopped.losses_kwh.stow == pytest.approx(float(stowed.losses_kwh.stow), rel=1e-5)
    assert stopped.losses_kwh.stow > 0.1 * stopped.input_kwh
