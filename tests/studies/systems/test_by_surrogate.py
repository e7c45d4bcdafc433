"""A whole system's year by the surrogate engine, against physics."""

import pytest

from heliograd import HeliogradWarning
from heliograd.studies import Sweep, annual, gradient, load_case, transient

VOLUME = "store.volume_m3"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["water-heater", "process-steam"])
def test_the_reduced_year_agrees_with_physics(name):
    exact, learned = (annual(name, engine=engine) for engine in ("physics", "surrogate"))
    assert (exact.engine.loop, learned.engine.loop) == ("physics", "surrogate")
    assert learned.delivered_kwh == pytest.approx(float(exact.delivered_kwh), rel=0.004)
    assert abs(learned.balance_error) < 1e-4


@pytest.mark.slow
def test_the_interpolated_loss_changes_neither_the_year_nor_its_slope():
    key, networks = "concentrator.focal_length_m", {"optics": "surrogate", "heat": "surrogate"}
    full, reduced = (
        gradient(annual, "process-steam", [key], engine=engine)
        for engine in (networks, "surrogate")
    )
    assert reduced.delivered_kwh == pytest.approx(float(full.delivered_kwh), rel=3e-4)
    slope = float(full.gradient.delivered_kwh[key])
    assert reduced.gradient.delivered_kwh[key] == pytest.approx(slope, rel=0.01)


@pytest.mark.slow
def test_a_collector_from_its_datasheet_can_be_swept():
    case = load_case("water-heater")
    found = Sweep(case, [VOLUME], ["solar_fraction"])({VOLUME: [0.15, 0.4]})
    assert not (found.doubtful | found.failed).any()
    exact = annual(case.replace({VOLUME: 0.15})).solar_fraction
    assert found.solar_fraction[0] == pytest.approx(float(exact), rel=1e-3)


@pytest.mark.slow
def test_a_sweep_refuses_rows_that_collide():
    spacing = "field.row_spacing_m"
    year = Sweep(load_case("ls2").replace({spacing: 15.0, "field.loops": 4}), [spacing])
    with pytest.warns(HeliogradWarning, match="rows collide"):
        found = year({spacing: [2.0, 12.0]})
    assert found.failed.tolist() == [True, False]


@pytest.mark.slow
def test_a_store_without_a_collector_can_be_swept():
    case, figure = load_case("rock-bed"), "transient.stored_kwh"
    found = Sweep(case, ["store.length_m"], [figure])({"store.length_m": case["store.length_m"]})
    assert found[figure] == pytest.approx(float(transient(case).stored_kwh), rel=1e-4)
