"""Published measurements. No parameter here is fitted to them, but for Sandia's own intercept."""

import json
from pathlib import Path

import numpy as np
import pytest

from heliograd.thermal import (
    Ambient,
    Annulus,
    Emittance,
    Fluid,
    Receiver,
    heat_loss,
    solve_receiver,
)

LS2 = json.loads((Path(__file__).parents[2] / "data" / "thermal.json").read_text())["ls2"]
APERTURE, LENGTH, OPTICAL_EFFICIENCY = 39.2, 7.8, 0.733
ALBUQUERQUE = 83_000  # Pa, the standard atmosphere at the test site's height


def ls2(row, fill):
    ends = np.array([300.0, 900.0])
    cermet = Emittance(ends, 0.000327 * ends - 0.065971)
    receiver = Receiver(0.07, cermet, Annulus(0.115, 0.003, 0.86, fill), plug_diameter=0.0508)
    oil, inlet = Fluid.syltherm_800(), row["T_in"] + 273.15
    absorbed = OPTICAL_EFFICIENCY * row.get("dni", 0) * APERTURE / LENGTH
    result = solve_receiver(
        receiver,
        oil,
        Ambient(row["T_air"] + 273.15, row["wind"], ALBUQUERQUE),
        np.full(16, absorbed),
        length=LENGTH,
        inlet_temperature=inlet,
        mass_flow=row["flow_L_min"] / 60_000 * oil.density(inlet),
        glass_absorbed=absorbed * 0.02 / (0.935 * 0.925),
    )
    assert result.converged
    assert result.in_range
    return result


def test_ls2_efficiencies():
    errors = [
        100 * float(ls2(row, fill).useful_heat) / (APERTURE * row["dni"]) - row["eta_pct"]
        for fill in ("vacuum", "air")
        for row in LS2[fill]
    ]
    assert np.abs(errors).max() < 3
    assert np.abs(errors).mean() < 1.5


@pytest.mark.parametrize("row", LS2["vacuum_off_sun"], ids=lambda row: str(row["T_in"]))
def test_ls2_loss_off_sun(row):
    """The model runs low when hot. The bound is a point of efficiency at 1,000 W/m2."""
    assert float(ls2(row, "vacuum").heat_loss) / APERTURE == pytest.approx(row["loss_W_m2"], abs=10)


def test_ptr70_laboratory_loss():
    """Burkholder and Kutscher's (2009) fit, for a tube without brackets in a still room."""
    celsius = np.arange(100.0, 501.0, 50.0)
    coating = Emittance(celsius + 273.15, 0.062 + 2e-7 * celsius**2)
    receiver = Receiver(0.07, coating, Annulus(0.12, 0.0025, 0.89), brackets_per_metre=0)
    loss = heat_loss(receiver, celsius + 273.15, Ambient(296.15, sky_temperature=296.15))
    measured = 0.141 * celsius + 6.48e-9 * celsius**4
    assert np.asarray(loss) == pytest.approx(measured, abs=10, rel=0.07)
