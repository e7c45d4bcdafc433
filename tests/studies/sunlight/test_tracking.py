"""The sun in the collector's frame, against pvlib and closed forms."""

import numpy as np
import pvlib
import pytest

from heliograd.datasets import default_weather
from heliograd.studies import Case
from heliograd.studies.case._reader import Reader
from heliograd.studies.sunlight._mount import Aperture, build_mount
from heliograd.studies.sunlight._tracking import Sky, view_of

YEAR = default_weather()
SKY = Sky(*(getattr(YEAR, name) for name in Sky._fields))
ZENITH = np.degrees(np.arccos(YEAR.sun[:, 2]))
AZIMUTH = np.degrees(np.arctan2(YEAR.sun[:, 0], YEAR.sun[:, 1]))
DAY = ZENITH < 89.9


def view(sky=SKY, **keys):
    values = {name.replace("__", "."): value for name, value in keys.items()}
    mode = values.pop("tracking.mode", "north-south")
    mount = build_mount(
        Reader(Case(values)), mode, sky.latitude, Aperture(lambda: (5.0, 20.0, 100.0))
    )
    return view_of(mount, sky, 3600)


def single_axis(tilt, azimuth):
    return pvlib.tracking.singleaxis(ZENITH, AZIMUTH, tilt, azimuth, 180, backtrack=False)


@pytest.mark.parametrize(
    ("mode", "tilt", "azimuth"),
    [("north-south", 0, 180), ("east-west", 0, 90), ("polar", 36.1, 180)],
)
def test_incidence_on_one_axis(mode, tilt, azimuth):
    found, expected = view(tracking__mode=mode), single_axis(tilt, azimuth)["aoi"][DAY]
    np.testing.assert_allclose(found.cosine[DAY], np.cos(np.radians(expected)), atol=1e-5)
    np.testing.assert_allclose(np.degrees(np.abs(found.longitudinal[0, DAY])), expected, atol=0.01)
    assert not found.cosine[ZENITH > 90].any()


def test_two_axes_face_the_sun():
    np.testing.assert_allclose(view(tracking__mode="two-axis").cosine[DAY], 1)


def test_incidence_on_a_fixed_aperture():
    found = view(tracking__mode="fixed", tracking__tilt_deg=25, tracking__azimuth_deg=200)
    expected = np.maximum(pvlib.irradiance.aoi_projection(25, 200, ZENITH, AZIMUTH), 0)
    np.testing.assert_allclose(found.cosine[DAY], expected[DAY], atol=1e-5)


def test_a_fixed_collector_on_a_polar_axis_sees_the_hour_angle():
    found = view(tracking__mode="fixed", tracking__axis="sloping")
    midday = ZENITH < 50
    turn = np.degrees(np.diff(found.transverse[:, midday], axis=0))
    np.testing.assert_allclose(np.abs(turn), 0.5, atol=0.005)  # in two minutes
    declination = np.arctan(np.tan(found.longitudinal) * np.cos(found.transverse))[:, midday]
    assert np.degrees(np.abs(declination)).max() == pytest.approx(23.44, abs=0.02)


def test_row_shading():
    turn = single_axis(0, 180)["tracker_theta"]
    shaded = pvlib.shading.shaded_fraction1d(
        ZENITH, AZIMUTH, 180, turn, collector_width=5, pitch=12
    )
    np.testing.assert_allclose(
        view(field__row_spacing_m=12).unshaded[DAY], 1 - shaded[DAY], atol=1e-4
    )
    four = view(field__row_spacing_m=12, field__rows=4)
    np.testing.assert_allclose(four.unshaded[DAY], 1 - 0.75 * shaded[DAY], atol=1e-4)


def test_rows_on_a_sloping_axis_shade_by_their_length():
    level = view(tracking__mode="fixed", field__row_spacing_m=6)
    sloping = view(tracking__mode="fixed", tracking__axis="sloping", field__row_spacing_m=24)
    assert (level.unshaded * level.cosine).sum() < 0.97 * level.cosine.sum()
    np.testing.assert_allclose(sloping.unshaded, level.unshaded, atol=1e-3)


def test_stow_takes_the_hours_beyond_its_angle_or_wind():
    # A polar tracker turns 15 degrees an hour, and the sun is up for all of these eight hours.
    working = view(tracking__mode="polar", tracking__stow_angle_deg=60).unstowed
    np.testing.assert_allclose(working.reshape(365, 24).sum(axis=1), 8, atol=0.05)
    windy = view(tracking__stow_wind_m_s=6).unstowed
    np.testing.assert_array_equal(windy, YEAR.wind_speed <= 6)


@pytest.mark.parametrize("mode", ["north-south", "east-west", "polar", "two-axis", "fixed"])
def test_the_south_mirrors_the_north(mode):
    south = Sky(*(sun * [1, -1, 1] for sun in SKY[:3]), SKY.wind_speed, -SKY.latitude, *SKY[5:])
    keys = {"tracking__mode": mode, "field__row_spacing_m": 12}
    keys |= {} if mode == "fixed" else {"tracking__stow_angle_deg": 70}
    for there, here in zip(view(south, **keys), view(**keys), strict=True):
        np.testing.assert_allclose(np.abs(there)[..., DAY], np.abs(here)[..., DAY], atol=1e-3)
