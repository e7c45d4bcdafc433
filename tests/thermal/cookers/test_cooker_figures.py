import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from heliograd.thermal import Load
from heliograd.thermal.cookers._figures import sunlight_exergy, time_to_reach
from heliograd.thermal.cookers._load import boiling_temperature


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (290, (0, True)),
        (305, (30, True)),
        (324, (144, True)),
        (325, (150, True)),
        (330, (240, False)),
    ],
)
def test_the_time_to_reach_interpolates_a_ramp_that_levels_off(target, expected):
    seconds, reached = time_to_reach([310, 320, 325, 325], 300, target, 60)
    assert (float(seconds), bool(reached)) == pytest.approx(expected)


def test_properties_match_their_references():
    temperatures, pressures = np.linspace(273.2, 473.1, 21), np.geomspace(1e4, 2e5, 21)
    found = np.asarray(Load("water", 1).specific_heat(temperatures))
    assert found == pytest.approx(
        [PropsSI("C", "T", t, "Q", 0, "Water") for t in temperatures], rel=2e-3
    )
    boiling = PropsSI("T", "P", pressures, "Q", 0, "Water")
    assert np.asarray(boiling_temperature(pressures)) == pytest.approx(boiling, abs=0.02)
    handbook = 218.9 / 0.092094  # the CRC Handbook's molar value at 25 C
    assert float(Load("glycerine", 1).specific_heat(298.15)) == pytest.approx(handbook, rel=5e-3)
    petela = 1 - 4 / 3 * 300 / 6000 + (300 / 6000) ** 4 / 3
    assert float(sunlight_exergy(300.0)) == pytest.approx(petela, abs=3e-6)
