"""Tables show a result's figures in the units that they name."""

import pytest

from heliograd.reports.tables import tables_of


@pytest.mark.parametrize(("size", "unit"), [(1, "kWh"), (1e3, "MWh")])
def test_a_large_plant_has_all_its_energies_in_megawatt_hours(size, unit):
    year = {
        "input_kwh": 48_000.0 * size,
        "delivered_kwh": 36_000.0 * size,
        "beam_on_aperture_kwh_m2": 1280.0,
        "losses_kwh": {"spillage": 12_000.0 * size},
        "monthly": {"delivered_kwh": [3000.0 * size] * 12},
        "standard_error": {"delivered_kwh": 25.0 * size},
    }
    figures, losses, months = tables_of("A year", year)
    assert figures.rows[1:] == [
        ("delivered", "36,000", unit, "+- 25"),
        ("beam on aperture", "1,280", "kWh/m2", ""),
    ]
    assert losses.rows[1] == ("spillage", "12,000", unit, "25.00 %")
    assert months.rows[1:3] == [("", unit), ("Jan", "3,000")]
