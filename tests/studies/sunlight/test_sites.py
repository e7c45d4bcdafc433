"""The sky, the rows, the horizon and the wind, against pvlib and closed forms."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import InputError
from heliograd.datasets import default_weather, read_weather
from heliograd.studies import Case, load_case
from heliograd.studies.case import Reader
from heliograd.studies.collectors import family_of
from heliograd.studies.plans import Options
from heliograd.studies.sunlight import OpticsTable, Sky, under_diffuse, weather_for, wind_factor
from heliograd.studies.sunlight._shade import Trackers, among_trackers, between_rows
from heliograd.studies.sunlight._sky import Diffuse

REFERENCE = json.loads((Path(__file__).parents[2] / "data/sky.json").read_text())
YEAR = default_weather()
ZENITH = np.degrees(np.arccos(YEAR.sun[:, 2]))
AZIMUTH = np.degrees(np.arctan2(YEAR.sun[:, 0], YEAR.sun[:, 1])) % 360
# It absorbs all the light that it sees.
BLACK = Case(
    {
        "concentrator": {"type": "iso-9806", "width_m": 2, "length_m": 30},
        "iso9806": {"area_m2": 60, "eta0_b": 1, "b0": 0, "kd": 1, "a1_w_m2_k": 3},
        "tracking.tilt_deg": 36,
    }
)
TRACKED = {"tracking.mode": "north-south", "tracking.tilt_deg": None}


def year(changes, case=BLACK, weather=YEAR):
    """The kWh/m2 of each kind of light and of each fate."""
    options = Options()
    plan = family_of(Reader(case.replace(changes))).sunlight(Sky.of(weather), 3600, options)
    light = options.run(plan.run)
    np.testing.assert_allclose(sum(light.fates.values()), sum(light.light.values()), atol=0.02)
    return {name: float(x.sum()) / 1000 for name, x in (light.light | light.fates).items()}


def by_pvlib(tilt, azimuth, model):
    above = pvlib.irradiance.get_extra_radiation(np.arange(8760) // 24 + 1)
    parts = pvlib.irradiance.get_total_irradiance(
        *(tilt, azimuth, ZENITH, AZIMUTH, YEAR.dni * (ZENITH < 90), YEAR.ghi, YEAR.dhi, above),
        albedo=0.2,
        model=model.replace("-", ""),
    )
    return np.nansum(parts["poa_global"]) / 1000


@pytest.mark.parametrize("model", ["isotropic", "hay-davies", "perez"])
def test_a_lone_plane_gets_pvlibs_light(model):
    found = year({"weather.sky": model})
    light = found["beam"] + found["sky"] + found["ground"]
    assert light == pytest.approx(REFERENCE["lone_plane"][model], rel=0.002)
    assert found["absorbed"] == pytest.approx(light, rel=1e-4)
    wall = year({"weather.sky": model, "tracking.tilt_deg": 90, "tracking.azimuth_deg": 100})
    assert wall["absorbed"] == pytest.approx(by_pvlib(90, 100, model), rel=0.005)


def test_hay_and_daviess_sky_is_the_default():
    assert year({}) == year({"weather.sky": "hay-davies"})


def test_a_tracker_at_its_stops_gets_pvlibs_light():
    turned = pvlib.tracking.singleaxis(ZENITH, AZIMUTH, max_angle=30, backtrack=False)
    plane = (np.nan_to_num(turned[name]) for name in ("surface_tilt", "surface_azimuth"))
    found = year(TRACKED | {"tracking.limit_deg": 30})
    assert found["absorbed"] == pytest.approx(by_pvlib(*plane, "hay-davies"), rel=0.002)


def test_rows_hide_the_sky_and_the_ground_as_pvlibs_do():
    rows, expected = (
        {"weather.sky": "isotropic", "field.row_spacing_m": 4},
        REFERENCE["rows_isotropic"],
    )
    assert year(rows)["absorbed"] == pytest.approx(sum(expected.values()), rel=0.001)
    dark = year(rows | {"field.albedo": 0})["absorbed"]
    assert year(rows)["absorbed"] - dark == pytest.approx(expected["ground"], abs=0.5)
    beam_alone = year(rows | {"field.shades_sky": False})
    assert beam_alone["beam"] - beam_alone["row_shading"] == pytest.approx(
        expected["beam"], rel=0.001
    )
    assert year(rows | {"field.rows": 1})["row_shading"] == pytest.approx(0, abs=0.01)


@given(st.floats(1, 20), st.floats(0, np.pi / 2))
def test_the_view_factors_of_rows_are_those_of_a_sum_over_the_row(pitch, tilt):
    below = (np.arange(400) + 0.5) / 400
    mask = np.arctan2(below * np.sin(tilt), pitch - below * np.cos(tilt))
    sky, ground, open_ground = between_rows(pitch, jnp.asarray(tilt))
    assert sky == pytest.approx(np.mean(1 + np.cos(tilt + mask)) / 2, abs=2e-3)
    assert -1e-5 <= ground <= (1 - np.cos(tilt)) / 2 + 1e-5
    assert 0 <= open_ground <= 1


@pytest.mark.parametrize("site", ["greensboro", "daggett"])
def test_dishes_lose_the_beam_that_sampled_discs_do(site, request):
    weather = YEAR
    if site == "daggett":
        weather = read_weather(request.getfixturevalue("shared") / "weather/daggett_nsrdb_tmy.csv")
    dish = load_case("dish")
    size = dish["concentrator.diameter_m"]
    for spacing, lost in REFERENCE["two_axis_discs"][site].items():
        family = family_of(Reader(dish.replace({"field.row_spacing_m": float(spacing) * size})))
        lit = jax.jit(among_trackers)(family.mount(0.6).trackers, jnp.asarray(weather.sun))
        beam = weather.dni * (weather.sun[:, 2] > 0)
        assert 1 - beam @ lit / beam.sum() == pytest.approx(lost, abs=0.003)


def test_rectangles_shade_as_sampled_ones_do():
    random = np.random.default_rng(0)
    suns = YEAR.sun[(ZENITH > 55) & (ZENITH < 88)][::37]
    places = np.array([(7.0 * i, 5.0 * j, 0) for i in range(-6, 7) for j in range(-6, 7)])
    expected = []
    for sun in suns:
        level = np.cross(sun, [0, 0, 1]) / np.hypot(*sun[:2])
        shadows = places[places @ sun > 1e-9] @ np.array([level, np.cross(level, sun)]).T
        points = random.uniform(-0.5, 0.5, (2000, 1, 2)) * [4, 2.5]
        expected.append(1 - (np.abs(points - shadows) < [2, 1.25]).all(axis=2).any(axis=1).mean())
    found = among_trackers(Trackers(2.5, 4.0, 0.0, 7.0, 5.0), jnp.asarray(suns))
    assert np.mean(found) == pytest.approx(np.mean(expected), abs=0.003)
    np.testing.assert_allclose(found, expected, atol=0.04)


def test_a_level_horizon_hides_a_ring_of_sky_and_the_low_sun():
    level = {"weather.sky": "isotropic", "tracking.tilt_deg": 0}
    found = year(level | {"field.horizon": [[0, 20], [180, 20]]})
    low = (YEAR.dni * np.maximum(YEAR.sun[:, 2], 0))[ZENITH > 70].sum() / 1000
    expected = low + found["sky"] * np.sin(np.radians(20)) ** 2
    assert found["horizon"] == pytest.approx(expected, abs=0.003 * found["absorbed"])


def test_a_hill_to_the_east_costs_a_wall_that_faces_it_and_spares_one_that_does_not():
    hill = {"field.horizon": [[30, 0], [60, 30], [120, 30], [150, 0]], "tracking.tilt_deg": 90}
    east, west = (year(hill | {"tracking.azimuth_deg": x}) for x in (90, 270))
    assert east["horizon"] > 0.25 * east["beam"]
    assert west["horizon"] < 0.5


@pytest.mark.parametrize("half_angle", [3, 10, 35])
def test_circumsolar_light_is_taken_as_far_as_the_acceptance_reaches(half_angle):
    """The share of a disc of 25 degrees that a strip through its middle covers."""
    reach = min(half_angle / 25, 1)
    share = 2 / np.pi * (np.arcsin(reach) + reach * np.sqrt(1 - reach**2))
    across, along = np.radians(np.arange(90) + 0.5), np.radians(6 * np.arange(15) + 3)
    accepted = jnp.asarray((across < np.radians(half_angle))[:, None] * np.ones(15))
    table = OpticsTable(jnp.asarray(across), jnp.asarray(along), {}, accepted, accepted)
    zero = jnp.zeros(1)
    taken = under_diffuse(table, Diffuse(zero, zero, zero + 1), zero + 0.5, False, (zero, zero))
    assert float(taken(accepted)[0]) == pytest.approx(share, abs=0.015)


def test_a_datasheet_with_two_modifiers_has_tubes_that_run_up_the_slope():
    tubes = {"iso9806.b0": None, "iso9806.iam_longitudinal": [[0, 1], [60, 0.8]]}
    tubes["iso9806.iam_transverse"] = [[0, 1], [60, 1.4]]
    assert year(tubes) == year(tubes | {"tracking.axis": "sloping"})
    assert year(tubes)["absorbed"] > 1.05 * year(tubes | {"tracking.axis": "level"})["absorbed"]


def test_the_wind_follows_the_logarithmic_profile():
    def factor(changes, height=2.0):
        return float(wind_factor(Reader(Case(changes)), height))

    assert factor({}) == pytest.approx(np.log(2 / 0.03) / np.log(10 / 0.03))
    assert factor({"field.height_m": 10, "field.shelter": 0.4}) == pytest.approx(0.6)
    assert factor({}, family_of(Reader(load_case("tower"))).wind_height) > 1.25
    with pytest.raises(InputError, match=r"twice field.roughness_m"):
        factor({"field.roughness_m": 1.5})


def described(weather, *names):
    """A case with the monthly means of a real year."""
    sums = {"ghi_kwh_m2": weather.ghi / 1000, "dni_kwh_m2": weather.dni / 1000}
    site = weather.summary()
    values = {name: site[name] for name in ("latitude_deg", "longitude_deg", "elevation_m")}
    values |= {f"monthly_{x}": np.bincount(weather.month, sums[x])[1:] for x in names}
    air = np.bincount(weather.month, weather.air_temperature)[1:] / np.bincount(weather.month)[1:]
    return Case({"weather": values | {"monthly_air_c": air - 273.15}})


@pytest.mark.parametrize(
    ("names", "within"), [(["ghi_kwh_m2"], 0.03), (["ghi_kwh_m2", "dni_kwh_m2"], 0.015)]
)
def test_a_year_from_monthly_means_has_about_the_real_years_light(names, within):
    made = weather_for(Reader(described(YEAR, *names)), None)
    np.testing.assert_allclose(*(np.bincount(x.month, x.ghi)[1:] for x in (made, YEAR)), rtol=1e-3)
    assert year({}, weather=made)["absorbed"] == pytest.approx(year({})["absorbed"], rel=within)
    assert made.summary()["format"] == "synthetic"
    assert "made up from monthly means" in made.name


def test_a_clear_sky_bounds_the_real_year_and_bad_means_are_refused():
    clear = weather_for(Reader(described(YEAR).replace({"weather.clear_sky": True})), None)
    assert 1.15 < clear.ghi.sum() / YEAR.ghi.sum() < 1.5
    assert "a clear sky" in clear.name
    case = described(YEAR, "ghi_kwh_m2")
    for changes, cause in (
        ({"weather.latitude_deg": -60}, "a clear sky there gives"),
        ({"weather.monthly_ghi_kwh_m2": [100] * 11}, "Give twelve"),
        ({"weather.clear_sky": True}, "Keep one"),
        ({"weather.monthly_air_c": None}, "monthly_air_c is missing"),
    ):
        with pytest.raises(InputError, match=cause):
            weather_for(Reader(case.replace(changes)), None)
