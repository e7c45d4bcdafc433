"""A year through a case: conservation, closed forms, SAM, and gradients."""

import dataclasses
import json
from pathlib import Path

import jax
import numpy as np
import pvlib
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import default_weather
from heliograd.datasets.tables._table import read_table
from heliograd.studies import annual, gradient, heat, load_case, read_annual, trace, write_annual

SAM = json.loads((Path(__file__).parents[2] / "data/sam_trough_loop.json").read_text())
LS2, LOOP, YEAR = load_case("ls2"), load_case("sam-trough-loop"), default_weather()


@pytest.fixture(scope="module")
def ls2():
    return annual(LS2, YEAR)


def assert_closes(result):
    total = result.delivered_kwh + sum(result.losses_kwh.values())
    incident = result.beam_on_aperture_kwh_m2 * result.aperture_area_m2
    assert total / incident == pytest.approx(1, abs=1e-3)
    assert min(result.losses_kwh.values()) >= -1e-6 * incident
    for part in (result.monthly.delivered_kwh, result.hourly.delivered_w / 1000):
        assert part.sum() / result.delivered_kwh == pytest.approx(1, abs=1e-4)


def test_the_cascade_closes(ls2):
    assert_closes(ls2)
    cold = annual(LOOP.replace({"tracking.stow_wind_m_s": 7, "operation.max_flow_kg_s": 8}), YEAR)
    assert_closes(cold)
    assert cold.freeze_heating_kwh > 0
    assert all(cold.losses_kwh[name] > 0 for name in ("stow", "row_shading", "defocus", "piping"))
    assert cold.hourly.outlet_c.max() < 400
    assert cold.hourly.inlet_c.min() > 149.9


def test_a_sunny_hour_equals_the_steady_operating_point(ls2):
    hourly = ls2.hourly
    steady = (np.abs(hourly.stored_w) < 30) & (hourly.delivering > 0.999)
    hour = int(np.argmax(steady * YEAR.dni * (hourly.incidence_deg > 25)))
    changes = {
        "sun.dni_w_m2": YEAR.dni[hour],
        "sun.longitudinal_deg": hourly.incidence_deg[hour],
        "operation.ambient_c": hourly.ambient_c[hour],
        "operation.wind_m_s": YEAR.wind_speed[hour],
    }
    assert YEAR.dni[hour] > 700
    assert hourly.delivered_w[hour] / heat(LS2.replace(changes)).useful_w == pytest.approx(
        1, abs=3e-3
    )


def test_two_axes_absorb_the_normal_efficiency_of_all_the_beam():
    result = annual(LS2.replace({"tracking.mode": "two-axis", "field.loops": 3}), YEAR)
    beam = YEAR.dni[YEAR.sun[:, 2] > 0].sum() / 1000
    assert result.beam_on_aperture_kwh_m2 == pytest.approx(beam, rel=1e-5)
    expected = 3 * 39 * beam * float(trace(LS2).optical_efficiency)
    assert result.absorbed_kwh == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_fixed_trough_on_a_polar_axis_gains_only_while_the_sun_crosses_its_focus():
    # Etendue: over the sun's sweep, a perfect mirror passes the angle that the tube subtends.
    perfect = {"mirror.reflectance": 1, "mirror.soiling": 0, "mirror.slope_error_mrad": 0}
    perfect |= {"absorber.absorptance": 1, "envelope.transmittance": 1, "envelope.absorptance": 0}
    fixed = {"tracking.mode": "fixed", "tracking.axis": "sloping", "concentrator.length_m": 1000}
    steady = dataclasses.replace(YEAR, dni=np.full(8760, 100.0))
    result = annual(LS2.replace(perfect | fixed | {"operation.inlet_c": 20}), steady)
    assert_closes(result)
    lit = np.asarray(result.hourly.incidence_deg) < 89.99
    declination = np.arcsin(YEAR.sun @ [0, np.cos(YEAR.latitude), np.sin(YEAR.latitude)])
    direct = 0.1 * 0.07 * (np.cos(declination) * lit).sum()
    # The integral of the tube's angle over the mirror is its diameter times twice the rim angle.
    sweep = 0.07 * 4 * np.arctan(5 / (4 * 1.84)) / np.radians(15)
    reflected = 0.1 * sweep * np.cos(declination[::24]).sum()
    assert result.absorbed_kwh / 1000 == pytest.approx(direct + reflected, rel=0.02)


def test_collectors_in_line_share_their_end_loss(ls2):
    joined, apart = (
        annual(
            LS2.replace({"loop.collectors_in_line": 4, "field.loops": 4, "loop.gap_m": gap}), YEAR
        )
        for gap in (0, 99)
    )
    assert joined.losses_kwh.end_loss / ls2.losses_kwh.end_loss == pytest.approx(1, abs=0.08)
    assert apart.absorbed_kwh / (4 * ls2.absorbed_kwh) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("site", SAM["sites"], ids=lambda site: site["file"])
def test_the_loop_agrees_with_sam(site, request):
    folder = Path(pvlib.__file__).parent / "data"
    if not (folder / site["file"]).exists():
        folder = request.getfixturevalue("shared") / "weather"
    result = annual(LOOP, folder / site["file"])
    assert result.absorbed_kwh / 1000 == pytest.approx(site["absorbed_mwh"], rel=0.015)
    # By SAM's own gains and losses, and with air in its annulus. See benchmarks/sam.py.
    assert result.delivered_kwh / 1000 == pytest.approx(site["like_with_like_mwh"], rel=0.015)


@pytest.mark.parametrize("name", ["ls2", "ist", "sam-trough-loop"])
def test_the_surrogates_give_the_year_within_half_a_per_cent(name):
    physics, learned = (annual(name, YEAR, engine=engine) for engine in ("physics", "surrogate"))
    assert "physics" not in learned.engine.values()
    assert jax.tree.structure(learned.to_dict()) == jax.tree.structure(physics.to_dict())
    assert learned.delivered_kwh / physics.delivered_kwh == pytest.approx(1, abs=0.005)
    assert learned.delivered_kwh != physics.delivered_kwh
    assert_closes(learned)


@pytest.mark.slow
def test_one_gradient_from_the_mirror_to_the_years_heat():
    # Far from the best diameter, where a derivative is more than a small difference of large ones.
    control = {"operation.outlet_c": 280, "operation.min_flow_kg_s": 0.1}
    control |= {"operation.max_flow_kg_s": 0.4, "tracking.stow_angle_deg": 65}
    case = LS2.replace(control | {"field.row_spacing_m": 9, "mirror.slope_error_mrad": 6})

    def delivered(case):
        return annual(case, YEAR).delivered_kwh

    def check(case, *names):
        slopes = jax.grad(delivered)(case)
        assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
        for name in names:
            step = case[name] * (0.01 if name.startswith("operation") else 0.04)
            above, below = (delivered(case.replace({name: case[name] + s * step})) for s in (1, -1))
            assert abs(above - below) > 1, name  # kWh: the key matters
            assert slopes[name] == pytest.approx(float(above - below) / (2 * step), rel=0.03), name

    check(
        case,
        *("concentrator.focal_length_m", "concentrator.aperture_width_m", "absorber.diameter_m"),
        *("mirror.slope_error_mrad", "tracking.stow_angle_deg", "field.row_spacing_m"),
        "operation.inlet_c",
    )
    check(case.replace({"operation.max_flow_kg_s": 0.24}), "operation.max_flow_kg_s")  # it binds


def test_a_key_given_in_vain_gets_a_warning_and_no_gradient():
    with pytest.warns(HeliogradWarning, match="azimuth_deg has no effect"):
        annual(LS2.replace({"tracking.azimuth_deg": 135}), YEAR)
    with pytest.raises(InputError, match=r"does not use mirror\.slope_error_mrad"):
        gradient(annual, LOOP, ["mirror.slope_error_mrad"], weather=YEAR)


def test_hourly_results_come_back_from_both_formats(ls2, tmp_path):
    for name in ("year.csv", "year.h5"):
        write_annual(tmp_path / name, ls2, LS2)
    table, stored = read_table(tmp_path / "year.csv"), read_annual(tmp_path / "year.h5")
    assert table.text("time")[::8759] == ["1990-01-01T00:30:00", "1990-12-31T23:30:00"]
    for name, values in ls2.hourly.items():
        np.testing.assert_allclose(table.numbers(name), values, rtol=1e-6)
        np.testing.assert_array_equal(stored.hourly[name], values)
    restored = stored.to_dict()
    assert type(LS2)(restored.pop("case")) == LS2
    assert restored == ls2.to_dict()


@pytest.mark.slow
def test_a_cpcs_year_has_the_gradient_of_its_sharp_acceptance_edge():
    """The edge lies between two cells of the table over the sky."""
    case, key = load_case("cpc"), "concentrator.acceptance_half_angle_deg"

    def absorbed(angle):
        return annual(case.replace({key: angle}), YEAR).absorbed_kwh

    expected = (absorbed(46.5) - absorbed(43.5)) / 3
    assert jax.jvp(absorbed, (45.0,), (1.0,))[1] == pytest.approx(float(expected), rel=0.05)


def test_a_loop_with_a_long_memory_is_not_reduced():
    case = LS2.replace({"piping.hot_volume_m3": 30, "piping.hot_loss_w_k": 5})
    with pytest.warns(HeliogradWarning, match="too many days"):
        learned = annual(case, YEAR, engine="surrogate")
    assert dict(learned.engine) == {"optics": "surrogate", "loop": "physics", "heat": "surrogate"}
    assert_closes(learned)


@pytest.mark.slow
def test_the_reduced_loop_has_the_gradient_of_its_year():
    def delivered(case):
        return annual(case, YEAR, engine="surrogate").delivered_kwh

    case = LS2.replace({"mirror.slope_error_mrad": 6})  # so that the diameter is far from its best
    slopes = jax.grad(delivered)(case)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
    for name in ("concentrator.focal_length_m", "absorber.diameter_m", "operation.inlet_c"):
        step = 0.02 * case[name]
        ends = [delivered(case.replace({name: case[name] + x})) for x in (step, -step)]
        assert slopes[name] == pytest.approx(float(ends[0] - ends[1]) / (2 * step), rel=0.03), name
