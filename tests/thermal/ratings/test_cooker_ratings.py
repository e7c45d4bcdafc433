import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from heliograd import InputError
from heliograd.thermal import cooking_power, first_figure_of_merit, second_figure_of_merit

AIR, SUN, AREA, MASS, WATER = 298.15, 850.0, 0.4, 3.0, 4186.0
OPTICAL, LOSS = 0.5, 4.0  # the loss coefficient is per m2 of aperture
TIME = np.arange(0.0, 14_401, 60)


def heat_up(time, mass=MASS, own_capacity=0.0, optical=OPTICAL):
    """A cooker of one node and a constant loss coefficient."""
    constant = (mass * WATER + own_capacity) / (LOSS * AREA)
    return AIR + optical * SUN / LOSS * (1 - np.exp(-time / constant))


def rate(time=TIME, load=None, air=AIR, sun=SUN, **options):
    options = {"mass": MASS, "specific_heat": WATER} | options
    return cooking_power(time, heat_up(time) if load is None else load, air, sun, **options)


def second(time=TIME, load=None, **options):
    known = {"first_figure": OPTICAL / LOSS, "mass": MASS, "specific_heat": WATER}
    options = known | {"aperture_area": AREA} | options
    load = heat_up(time) if load is None else load
    return second_figure_of_merit(time, load, AIR, SUN, **options)


def three_days():
    day = TIME[TIME <= 9000]
    return np.concatenate([day + 86_400 * n for n in range(3)]), np.tile(heat_up(day), 3)


def test_cooking_power_recovers_a_linear_cooker_over_three_days():
    rating = rate(*three_days(), wind_speed=0.8, boiling_temperature=373.15)
    assert rating.intercept == pytest.approx(700 * OPTICAL * AREA, rel=1e-4)
    assert rating.slope == pytest.approx(-LOSS * AREA * 700 / SUN, rel=1e-4)
    assert rating.power == pytest.approx(700 * AREA * (OPTICAL - 50 * LOSS / SUN), rel=1e-4)
    assert rating.r_squared == pytest.approx(1)
    assert rating.notes == []


@given(st.integers(0, 1000), st.floats(0.45, 0.8))
def test_uneven_time_stamps_give_the_same_ratings(seed, optical):
    time = np.cumsum(np.random.default_rng(seed).uniform(5, 200, 200))
    load = heat_up(time, optical=optical)
    expected = 700 * AREA * (optical - 50 * LOSS / SUN)
    assert rate(time + 1.7e9, load).power == pytest.approx(expected, rel=1e-3)
    assert second(time, load, first_figure=optical / LOSS) == pytest.approx(optical, rel=1e-3)


def test_the_line_and_its_error_match_scipy():
    rating = rate(load=heat_up(TIME) + np.random.default_rng(0).normal(0, 0.2, TIME.size))
    line = stats.linregress(rating.differences - 50, rating.powers)
    assert (rating.power, rating.standard_error, rating.slope, rating.r_squared) == pytest.approx(
        (line.intercept, line.intercept_stderr, line.slope, line.rvalue**2)
    )


def test_boiling_is_left_out():
    rating = rate(load=np.minimum(heat_up(TIME), 366.0), boiling_temperature=366.0)
    assert rating.power == pytest.approx(rate().power, rel=1e-4)
    assert rating.differences.max() < 361 - AIR
    assert rating.left_out + rating.powers.size == 24


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"wind_speed": 3.0}, "wind"),
        ({"air": 290.0}, "air is outside"),
        ({"sun": 400.0}, "irradiance is outside"),
        ({"sun": SUN + 60 * (-1) ** np.arange(TIME.size)}, "varies"),
        ({"time": TIME[::20]}, "ten minutes apart"),
        ({"time": TIME[:60]}, "extrapolated"),
    ],
)
def test_each_breach_of_the_standard_gets_a_sentence(changes, words):
    notes = rate(**changes).notes
    assert len(notes) == 2
    assert any(words in note for note in notes)
    assert any("asks for 30" in note for note in notes)


def test_the_measured_tolokatsin_day_gives_more_than_its_paper_reports():
    day = json.loads((Path(__file__).parents[2] / "data/tolokatsin_v.json").read_text())
    air, lead = np.add(day["air_c"], 273.15), np.array(day["water_minus_air_k"])
    sun = np.array(day["irradiance_w_m2"])
    options = {"mass": day["water_kg"], "boiling_temperature": day["boiling_c"] + 273.15}
    rating = rate(day["time_s"], air + lead, air, sun, **options)
    # The first interval starts too near the air, and the last ends at the boil.
    powers = (7 * WATER * np.diff(air + lead) / 1200 * 1400 / (sun[1:] + sun[:-1]))[1:-1]
    assert rating.powers == pytest.approx(powers)
    line = np.polyfit(((lead[1:] + lead[:-1]) / 2)[1:-1], powers, 1)
    assert rating.power == pytest.approx(np.polyval(line, 50))
    assert 1.05 < rating.power / day["reported_power_w"] < 1.10
    assert any("r2" in note for note in rating.notes)
    assert any("rises as the load warms" in note for note in rating.notes)


def test_the_figures_of_merit_recover_a_linear_cooker():
    empty = heat_up(TIME, mass=0, own_capacity=1500)
    first = first_figure_of_merit(empty, AIR, SUN)
    assert first == pytest.approx(OPTICAL / LOSS, rel=1e-5)
    assert first_figure_of_merit(AIR + 102, AIR, SUN) == pytest.approx(0.12)
    share = MASS * WATER / (MASS * WATER + 1500)
    figure = second(load=heat_up(TIME, own_capacity=1500), first_figure=first)
    assert figure == pytest.approx(OPTICAL * share, rel=1e-4)


def test_the_second_figure_stays_under_a_low_boiling_point():
    load = np.minimum(heat_up(TIME), 366.0)
    assert second(load=load, boiling_temperature=366.0) == pytest.approx(OPTICAL, rel=1e-4)
    with pytest.raises(InputError, match="needs the load to warm"):
        second(load=load)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rate(TIME[:25]), "three or more"),
        (lambda: rate(TIME / 60, heat_up(TIME)), "time in seconds"),
        (lambda: rate(sun=0.0), "under 100 W/m2"),
        (lambda: rate(load=350.0), "no line"),
        (lambda: rate(air=25.0), "Celsius"),
        (lambda: rate(specific_heat=4.186), r"J/\(kg K\)"),
        (lambda: rate(mass=0), "mass"),
        (lambda: rate(TIME[::-1]), "must rise"),
        (lambda: rate(sun=[800, 900]), "each reading"),
        (lambda: rate(sun=np.where(TIME == 60, np.nan, SUN)), "irradiance"),
        (lambda: rate(sun="bright"), "irradiance"),
        (lambda: first_figure_of_merit(400.0, AIR, 0.0), "needs sun"),
        (lambda: first_figure_of_merit(290.0, AIR, SUN), "hotter than the air"),
        (lambda: second(first_figure=0.07), "undefined"),
        (lambda: second(start_temperature=370.0), "below the end"),
        (lambda: second(end_temperature=367.0, boiling_temperature=366.0), "below boiling"),
        (lambda: second(TIME + 86_400 * (TIME > 6000), heat_up(TIME)), "no gap"),
    ],
)
def test_data_that_cannot_be_rated_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
