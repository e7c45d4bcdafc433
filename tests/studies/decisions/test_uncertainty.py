"""P50 and P90, against the closed forms of figures that are linear in what is uncertain."""

import json
import tomllib

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.datasets import Weather, default_weather
from heliograd.reports import plot_tornado
from heliograd.studies import Case, annual, load_case, uncertainty, write_case

Z90 = 1.28155
PRICES = {"fixed_cost": 1000.0, "fuel_price_per_kwh": 0.1}
FIELD = load_case("iso-9806").replace({"economics": PRICES, "weather.sky": "isotropic"})


@pytest.mark.slow
def test_two_normal_causes_and_an_even_one_give_their_quantiles(tmp_path, capsys):
    causes = {"economics.fixed_cost": {"min": 600, "max": 1400}, "sunlight": {"sd": 0.05}}
    causes["field.area_m2"] = {"relative_sd": 0.12}
    write_case(
        path := tmp_path / "c.toml", FIELD.replace({"uncertainty": causes, "field.area_m2": 9})
    )
    assert main(["annual", str(path), "--uncertainty", "--json", "--report", f"{path}.html"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["p90"]["investment"] == pytest.approx(680, abs=7)
    assert found["p50"]["investment"] == pytest.approx(1000, abs=7)
    assert found["p10"]["aperture_area_m2"] == pytest.approx(9 * (1 + 0.12 * Z90), rel=0.005)
    light = found["input_kwh"]
    swings = found["sensitivity"]["input_kwh"]
    assert swings["field.area_m2"] == pytest.approx(0.12 * light, rel=1e-3)
    assert swings["sunlight"] == pytest.approx(0.05 * light, rel=0.02)
    assert found["p90"]["input_kwh"] == pytest.approx(light * (1 - 0.13 * Z90), rel=0.02)
    assert "each cause from P90 to P10" in (tmp_path / "c.toml.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("low", "high"), [(900, 1900), (1000, 2000)])
def test_the_tornado_spans_a_range_that_is_not_centred_on_the_case(low, high):
    causes = {"economics.fixed_cost": {"min": low - 50, "max": high - 50}, "sunlight": {"sd": 0.05}}
    found = uncertainty(FIELD.replace({"uncertainty": causes}), samples=16)
    bars = plot_tornado(found, "investment").axes[0].patches[1::2]
    ends = [x for bar in bars for x in (bar.get_x(), bar.get_x() + bar.get_width())]
    assert bars[0].get_x() + bars[0].get_width() == pytest.approx(low + 50, rel=1e-4)
    assert max(ends) == pytest.approx(high - 150, rel=1e-4)


@pytest.mark.slow
def test_several_years_give_their_own_spread():
    one, factors = default_weather(), np.repeat([0.9, 1.0, 0.95], 8760)
    times = np.datetime64("2021-01-01T00:30") + np.timedelta64(1, "h") * np.arange(3 * 8760)
    light = {name: factors * np.tile(getattr(one, name), 3) for name in ("dni", "ghi", "dhi")}
    site = {"latitude": 36.1, "longitude": -79.95, "utc_offset": -5}
    three = Weather.from_arrays(times, **light, air_temperature=290.0, **site)
    with pytest.warns(
        HeliogradWarning, match="3 years give the spread between years only to about 50"
    ):
        found = uncertainty(FIELD, three)
    years = np.array(found.yearly.delivered_kwh)
    assert found.p90.delivered_kwh == pytest.approx(
        years.mean() - Z90 * years.std(ddof=1), rel=1e-3
    )


def test_the_section_is_written_read_and_changed_by_key(tmp_path):
    text = '[uncertainty]\n"mirror.reflectance" = { sd = 0.01 }\nmirror.soiling.max = 0.1'
    case = Case(tomllib.loads(text)).replace({'uncertainty."mirror.soiling".min': 0})
    write_case(tmp_path / "c.toml", case)
    assert load_case(tmp_path / "c.toml") == case
    assert len(case) == 3
    assert list(case.replace({"uncertainty.mirror.soiling": None})) == [
        "uncertainty.mirror.reflectance.sd"
    ]


def test_one_year_gets_a_warning_and_a_plain_year_ignores_the_section():
    case = FIELD.replace({"uncertainty.economics.fixed_cost.sd": 100})
    assert annual(case).delivered_kwh == annual(FIELD).delivered_kwh
    with pytest.warns(HeliogradWarning, match="no spread between years"):
        assert uncertainty(case, samples=16).uncertainty.samples == 16


@pytest.mark.parametrize(
    ("causes", "message"),
    [
        ({}, "nothing is uncertain"),
        ({"iso9806.eta0": {"sd": 1}}, "there is no key"),
        ({"iso9806.eta0_b": {"sigma": 1}}, "sd, relative_sd, min and max"),
        ({"iso9806.eta0_b": 0.1}, "Write it like"),
        ({"iso9806.eta0_b": {"sd": -1}}, "above 0"),
        ({"iso9806.eta0_b": {"min": 0.5}}, "or min and max"),
        ({"iso9806.eta0_b": {"min": 0.6, "max": 0.5}}, "below its max"),
        ({"iso9806.eta0_b": {"sd": 0.1, "max": 0.2}}, "outside its min and max"),
        ({"economics.years": {"sd": 1}}, "discrete"),
        ({"economics.subsidy": {"relative_sd": 0.1}}, "is zero"),
        ({"mirror.reflectance": {"sd": 0.1}}, "does not use"),
    ],
)
def test_what_cannot_be_sampled_is_refused(causes, message):
    with pytest.raises(InputError, match=message):
        uncertainty(FIELD.replace({"uncertainty": causes}))


@pytest.mark.slow
def test_a_field_in_kilowatts_keeps_its_area_when_its_collectors_are_uncertain():
    causes = {"iso9806.eta0_b": {"sd": 0.03}, "sunlight": {"sd": 0.01}}
    found = uncertainty(FIELD.replace({"field.design_kw": 9, "uncertainty": causes}), samples=16)
    assert found.p90.aperture_area_m2 == found.p10.aperture_area_m2
    assert found.p50.aperture_area_m2 == pytest.approx(float(found.aperture_area_m2))
