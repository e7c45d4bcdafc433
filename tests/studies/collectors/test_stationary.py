"""Flat plates, evacuated tubes, datasheets and open receivers, through their cases."""

import json

import jax
import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather
from heliograd.studies import annual, gradient, heat, load_case, trace
from heliograd.studies.case._reader import Reader
from heliograd.studies.collectors._family import family_of

PLATE, TUBES, RATED = map(load_case, ("flat-plate", "evacuated-tube", "iso-9806"))
TOWER = load_case("tower").replace({"layout.heliostats": 60, "operation.mass_flow_kg_s": 12})
YEAR, RAYS = default_weather(), 50_000


def closed(result):
    total = result.useful_w + sum(result.losses_w.values())
    assert total / result.input_w == pytest.approx(1, abs=1e-4)
    assert result.converged
    return result


def line(case, area):
    """The intercept and slope against the inlet, over 60 K at 1,000 W/m2."""
    rises = np.array([0.0, 20, 40, 60])
    runs = [closed(heat(case.replace({"operation.inlet_c": 20 + x}), rays=RAYS)) for x in rises]
    slope, intercept = np.polyfit(rises, [run.useful_w / area for run in runs], 1)
    return intercept / 1000, -slope


@pytest.mark.parametrize(
    ("case", "area", "intercept", "slope"),
    [
        (PLATE.replace({"absorber.emittance": 0.95}), 2, 0.79, 6.67),
        (PLATE, 2, 0.80, 4.78),
        (TUBES, 2.002, 0.82, 2.19),
    ],
)
def test_the_cases_are_near_kalogirous_typical_figures(case, area, intercept, slope):
    """They are for water."""
    found = line(case.replace({"fluid.name": "water", "fluid.glycol_fraction": None}), area)
    assert found[0] == pytest.approx(intercept, abs=0.04)
    assert found[1] == pytest.approx(slope, rel=0.15)


@pytest.mark.parametrize("name", ["flat-plate", "air-heater"])
def test_the_reported_factors_give_back_the_useful_heat(name):
    case = load_case(name)
    run = closed(heat(case, rays=RAYS))
    rise = case["operation.inlet_c"] - case["operation.ambient_c"]
    ideal = (
        run.absorbed_w
        + run.cover_gain_w
        - run.aperture_area_m2 * run.loss_coefficient_w_m2_k * rise
    )
    assert run.heat_removal_factor * ideal / run.useful_w == pytest.approx(1, abs=3e-3)
    assert 0 < run.heat_removal_factor < run.efficiency_factor < run.fin_efficiency <= 1


def test_a_plate_takes_a_coating_or_a_given_loss_and_rests_at_night():
    bare = PLATE.replace({"absorber.absorptance": None, "absorber.emittance": None})
    coated = heat(bare.replace({"coating.name": "pyromark-2500"}), rays=RAYS)
    same = heat(bare.replace({"absorber.absorptance": 0.96, "absorber.emittance": 0.86}), rays=RAYS)
    assert coated.useful_w / same.useful_w == pytest.approx(1, abs=1e-5)
    with pytest.warns(HeliogradWarning, match="insulation.thickness_m.* has no effect"):
        given = closed(heat(PLATE.replace({"absorber.loss_w_m2_k": 5}), rays=RAYS))
    assert given.loss_w == pytest.approx(2 * 5 * (float(given.plate_c) - 20), rel=1e-4)
    night = heat(PLATE.replace({"sun.dni_w_m2": 0, "operation.mass_flow_kg_s": 0}), rays=RAYS)
    json.dumps(night.to_dict(), allow_nan=False)
    assert night.plate_c == pytest.approx(20, abs=0.01)


def test_a_cover_sends_back_light_that_the_plate_reflects():
    """Duffie and Beckman's tau alpha / (1 - (1 - alpha) rho), with their 0.16 for one pane."""
    grey = PLATE.replace({"absorber.absorptance": 0.7, "cover.transmittance": 0.9})
    grey = grey.replace({"cover.absorptance": 0.017})
    found = trace(grey, rays=RAYS).optical_efficiency
    assert found == pytest.approx(0.9 * 0.7 / (1 - 0.3 * 0.16), rel=0.005)


@pytest.mark.parametrize("angle", [0, 60])
def test_an_absorptance_falls_with_angle(angle):
    sun = {"sun.transverse_deg": angle}
    even = trace(PLATE.replace(sun), rays=RAYS)
    falling = trace(PLATE.replace(sun | {"absorber.absorptance_b0": 0.07}), rays=RAYS)
    share = 1 - 0.07 * (1 / np.cos(np.radians(angle)) - 1)
    assert falling.absorbed_w / even.absorbed_w == pytest.approx(share, abs=1e-4)
    total = falling.absorbed_w + sum(falling.losses_w.values())
    assert total / even.input_w == pytest.approx(1, abs=1e-4)


def test_a_datasheet_follows_the_standards_equation():
    changes = {"sun.transverse_deg": 50, "iso9806.diffuse_w_m2": 150, "iso9806.a6_s_per_m": 0.01}
    run = closed(heat(RATED.replace(changes | {"operation.wind_m_s": 1})))
    beam, rise = 1000 * np.cos(np.radians(50)), (40 + float(run.outlet_c)) / 2 - 20
    gain = 0.75 * (beam * (1 - 0.1 * (1000 / beam - 1)) + 0.9 * 150) + 0.02 * (beam + 150)
    wanted = gain - 3.5 * rise - 0.015 * rise**2
    assert run.useful_w == pytest.approx(2.5 * wanted, rel=1e-5)
    assert run.efficiency == pytest.approx(wanted / (beam + 150), rel=1e-5)


def test_a_datasheets_modifiers():
    def modifier(changes, across, along):
        sun = {"sun.transverse_deg": across, "sun.longitudinal_deg": along, "iso9806.b0": None}
        return heat(RATED.replace(sun | changes)).optical_efficiency / 0.75

    rows = [[20, 1.0], [60, 0.8]]
    assert modifier({"iso9806.iam": rows}, 0, 75) == pytest.approx(0.4, rel=1e-4)
    both = {"iso9806.iam_transverse": [[20, 1.1], [60, 1.5]], "iso9806.iam_longitudinal": rows}
    assert modifier(both, -40, 50) == pytest.approx(1.3 * 0.85, rel=1e-4)
    sky = {"sun.shape": "diffuse", "iso9806.kd": None, "iso9806.b0": 0.2}
    assert modifier(sky, 0, 0) == pytest.approx(1 / 1.2, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["fixed", "two-axis"])
def test_a_datasheets_year_is_the_sum_of_its_hours(mode):
    """Without a heat capacity, and with a flow so high that the fluid stays at its inlet."""
    changes = {"iso9806.a5_j_m2_k": 0, "operation.mass_flow_kg_s": 2, "iso9806.b0": 0}
    year = annual(RATED.replace(changes | {"tracking.mode": mode, "iso9806.kd": 1}), YEAR)
    rise = 40 - np.asarray(year.hourly.ambient_c)
    hours = 0.75 * np.asarray(year.hourly.input_w) - 2.5 * (3.5 * rise + 0.015 * rise**2)
    assert year.delivered_kwh == pytest.approx(np.maximum(hours, 0).sum() / 1000, rel=5e-3)
    total = year.delivered_kwh + sum(year.losses_kwh.values())
    assert total / year.input_kwh == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_datasheets_gradient():
    name = "operation.mass_flow_kg_s"
    more, less = (heat(RATED.replace({name: x})).useful_w for x in (0.052, 0.048))
    slope = gradient(heat, RATED, [name]).gradient.useful_w[name]
    assert slope == pytest.approx(float(more - less) / 0.004, rel=0.01)
    dark = RATED.replace({"sun.dni_w_m2": 0, "operation.inlet_c": 20, "operation.wind_m_s": 0})
    assert np.isfinite(jax.tree.leaves(jax.grad(lambda case: heat(case).outlet_c)(dark))).all()


@pytest.mark.slow
def test_a_tower_has_its_hot_spot_and_drains_at_night():
    run = closed(heat(TOWER, rays=RAYS))
    faster = heat(TOWER.replace({"absorber.passes": 16}), rays=RAYS)
    assert run.hot_spot_c > faster.hot_spot_c > 290
    assert faster.pressure_drop_pa > 5 * run.pressure_drop_pa
    year = annual(TOWER.replace({"operation.min_flow_kg_s": 2}), YEAR, rays=RAYS)
    night = np.asarray(year.hourly.absorbed_w) == 0
    assert not np.asarray(year.hourly.receiver_loss_w)[night].any()
    assert not np.asarray(year.hourly.pump_w)[night].any()
    assert year.freeze_heating_kwh == 0
    assert (year.delivered_kwh + sum(year.losses_kwh.values())) / year.input_kwh == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("name", ["dish", "fresnel-lens", "fresnel", "tower", "evacuated-tube"])
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_a_given_loss_holds_for_every_family(name):
    read = Reader(load_case(name).replace({"absorber.loss_w_m2_k": 0.5}))
    path = (family := family_of(read)).flow_path()
    loss = path.loss(path.receiver, 400.0, path.ambient(300.0, 3.0, 1e5), 0.0)
    assert loss * path.length == pytest.approx(50 * float(family.area), rel=1e-5)


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        (RATED, {"iso9806.iam": [[10, 1], [50, 0.9]]}, "b0 and iam"),
        (RATED, {"cover.panes": 1}, r"\[cover\] does not apply"),
        (RATED, {"iso9806.eta0_b": 75}, "per cent"),
        (PLATE, {"iso9806.b0": 0.1}, "needs concentrator.type"),
        (PLATE, {"absorber.riser_spacing_m": 0.005}, "must lie between"),
        (PLATE, {"concentrator.booster_lean_deg": 20}, "does not apply"),
        (TUBES, {"concentrator.tube_pitch_m": 0.06}, "overlap.*tube_pitch_m"),
        (TUBES, {"absorber.width_m": 0.063}, "glass's bore"),
        (TOWER, {"absorber.passes": 100, "absorber.pipe_diameter_m": 0.2}, "absorber.passes"),
    ],
)
def test_bad_cases_are_refused(case, changes, message):
    with pytest.raises(InputError, match=message):
        heat(case.replace(changes))


def test_a_datasheet_cannot_be_traced():
    with pytest.raises(InputError, match="no geometry"):
        trace(RATED)
