"""The transients of stores and of steam plants."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.stats import ncx2

from heliograd import HeliogradWarning, InputError
from heliograd.studies import Case, load_case, make_dataset, trace, transient
from heliograd.surrogates import shipped_surrogate
from heliograd.train import score

BED = load_case("rock-bed")
# A collector that follows the sun, so that its light is steady.
PLANT = Case(
    {
        "concentrator": {"type": "iso-9806"},
        "iso9806": {"area_m2": 100, "eta0_b": 0.7, "a1_w_m2_k": 1.0, "a5_j_m2_k": 2000, "b0": 0},
        "tracking": {"mode": "two-axis"},
        "field": {"albedo": 0},
        "fluid": {"name": "therminol-vp1"},
        "operation": {"mass_flow_kg_s": 2.0, "ambient_c": 20},
        "store": {"volume_m3": 0.8},
        "load": {"pressure_bar": 4, "return_c": 60},
    }
)


def test_the_published_bed_follows_schumann_for_a_day():
    day = transient(BED)
    front = 1350 * 900 * 1.8 * 14.8 / (0.94442 * 1010)
    share = ncx2.sf(2 * 56.83, 2, 2 * 56.83 * np.maximum(day.time_s, 1e-9) / front)
    assert day.time_s[-1] == 86400
    assert np.asarray(day.outlet_c) == pytest.approx(25 + 275 * share, abs=0.3)
    assert (day.transfer_units, day.biot_number) == pytest.approx((56.8, 0.0587), rel=1e-3)


def test_a_bed_gives_back_after_a_rest_what_it_was_charged_with():
    rows = [[0, 0.944, 300], [4, 0, 25], [6, -0.944, 25]]
    day = transient(BED.replace({"store.schedule": rows}))
    assert day.charged_kwh == pytest.approx(0.944 * 1.010 * 275 * 4, rel=1e-3)
    assert day.discharged_kwh == pytest.approx(float(day.charged_kwh), rel=1e-3)
    assert day.outlet_c[6 * 60] == pytest.approx(300, abs=0.5)


def test_the_infinite_ntu_limit_warns_where_it_does_not_apply():
    limit = BED.replace({"store.model": "infinite-ntu"})
    assert transient(limit).stored_kwh == pytest.approx(1350 * 900 * 26.64 * 275 / 3.6e6, 1e-3)
    for changes in ({"store.length_m": 0.2}, {"store.rock_conductivity_w_m_k": 0.3}):
        with pytest.warns(HeliogradWarning, match="applies only above 10 and below 0.1"):
            transient(limit.replace(changes))


def test_a_plant_without_losses_boils_when_the_sun_has_given_the_water_its_heat():
    lossless = {"iso9806.a1_w_m2_k": 0, "store.loss_w_m2_k": 0, "operation.mass_flow_kg_s": 200}
    morning = transient(PLANT.replace(lossless))
    boiling = PropsSI("T", "P", 4e5, "Q", 0, "Water")
    cold, feed, hot = (PropsSI("H", "T", x, "Q", 0, "Water") for x in (293.15, 333.15, boiling))
    seconds = (0.8 * 998.2 * (hot - cold) + 2e5 * (boiling + 2 - 293.15)) / 70_000
    steam = 70_000 * (5 * 3600 - seconds) / (PropsSI("H", "P", 4e5, "Q", 1, "Water") - feed)
    assert morning.time_to_steam_s == pytest.approx(seconds, rel=0.005)
    assert morning.steam_kg == pytest.approx(steam, rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"iso9806.a1_w_m2_k": 2.5, "iso9806.a2_w_m2_k2": 0.01, "iso9806.a5_j_m2_k": 9000},
        {"tracking.mode": "fixed", "store.initial_c": 60, "system.exchanger_effectiveness": 0.4},
    ],
)
def test_the_network_follows_the_physics_within_two_per_cent_of_the_rise(changes):
    physics, learned = (
        transient(PLANT.replace(changes), engine=x) for x in ("physics", "surrogate")
    )
    assert (learned.engine.loop, learned.keys()) == ("surrogate", physics.keys())
    assert np.abs(learned.drum_c - physics.drum_c).max() < 0.02 * np.ptp(physics.drum_c)
    assert learned.steam_kg == pytest.approx(float(physics.steam_kg), rel=0.03)


def test_the_shipped_network_on_new_samples():
    samples = make_dataset("steam-heat-up", samples=512, seed=99)
    assert score(shipped_surrogate("steam-heat-up"), samples)["rise"]["mean_abs"] < 0.02


def test_a_plant_that_never_boils_has_no_time():
    morning = transient(PLANT.replace({"iso9806.a1_w_m2_k": 8}))
    assert (morning.time_to_steam_s, morning.steam_kg) == (None, 0)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (PLANT.replace({"store.initial_c": 150}), "nothing to heat up"),
        (PLANT.replace({"fluid.name": "water"}), "raise fluid.pressure_bar"),
        (BED.replace({"store.volume_m3": 20}), "one of area_m2 and volume_m3"),
        (load_case("ls2"), "no cooker, store or steam plant"),
    ],
)
def test_what_has_no_transient_is_refused(case, message):
    with pytest.raises(InputError, match=message):
        transient(case)


def test_a_store_alone_points_to_its_command_and_a_system_s_store_runs_alone():
    with pytest.raises(InputError, match="Use `transient`"):
        trace("rock-bed")
    assert transient("water-heater").charged_kwh > 0  # a warning of its year's keys would fail
    with pytest.warns(HeliogradWarning, match="store.max_pressure_bar has no effect"):
        transient(load_case("water-heater").replace({"store.max_pressure_bar": 5}))
