"""Optics through a case, against other programs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from heliograd import InputError
from heliograd.raytrace import end_loss
from heliograd.studies import Case, gradient, trace

REFERENCES = json.loads((Path(__file__).parents[2] / "data/trough_optics.json").read_text())[
    "cases"
]
BARE = Case(REFERENCES[0]["case"])


@pytest.mark.parametrize("engine", ["physics", "surrogate"])
@pytest.mark.parametrize("reference", REFERENCES, ids=lambda reference: reference["name"])
def test_reference_troughs(reference, engine):
    result = trace(Case(reference["case"]), engine=engine)
    assert result.engine.optics == engine
    for name, (expected, allowed) in reference["expected"].items():
        found = result.lcr.value if name == "lcr.value" else result[name]
        if engine == "physics":
            np.testing.assert_allclose(found, expected, atol=allowed)
        elif name == "lcr.value":
            assert np.abs(found - np.array(expected)).mean() < 0.01 * max(expected)
        else:
            assert found == pytest.approx(expected, abs=0.005)
    total = result.absorbed_w + sum(result.losses_w.values())
    assert total / result.input_w == pytest.approx(1, abs=1e-4)


def test_the_reference_gradient_per_unit_of_each_key():
    # From central differences in a separate double-precision tracer.
    expected = {
        "absorber.diameter_m": 5.312,
        "concentrator.focal_length_m": -0.1768,
        "mirror.slope_error_mrad": -0.05461,
        "sun.transverse_deg": -0.2581,
    }
    changes = {"mirror.slope_error_mrad": 5, "sun.transverse_deg": 0.3, "sun.longitudinal_deg": 20}
    result = gradient(trace, BARE.replace(changes), list(expected))
    assert result.to_dict()["gradient"]["optical_efficiency"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("sun.shape", "discrete"),
        ("loop.collectors", "discrete"),
        ("tracking.stow_wind_m_s", "discrete"),
        ("operation.inlet_c", "does not use"),
        ("envelope.diameter_m", "no value"),
        ("absorber.emittance", "a table"),
        ("mirror.slope_error", "Did you mean"),
    ],
)
def test_a_gradient_that_would_be_a_silent_zero_is_refused(key, message):
    with pytest.raises(InputError, match=message):
        gradient(trace, "ls2", [key], engine="surrogate")


def test_a_sun_table_in_a_file_equals_the_pillbox_that_it_describes(tmp_path):
    (tmp_path / "sun.csv").write_text("Angle_mrad;Radiance\n0;1\n4,65;1\n")
    case = BARE.replace({"mirror.slope_error_mrad": 3})
    tabulated = trace(case.replace({"sun.shape": "table", "sun.file": tmp_path / "sun.csv"}))
    np.testing.assert_allclose(tabulated.lcr.value, trace(case).lcr.value, atol=0.02)


def test_the_acceptance_curves_of_a_trough():
    curves = trace(BARE, curves=True).curves
    across, along = curves.transverse, curves.longitudinal
    # Past the angle that the tube fills from the vertex, plus the sun's, only direct light is left.
    beyond = np.abs(across.angle_deg) > math.degrees(0.035 / 1.84 + 0.00465)
    np.testing.assert_allclose(across.acceptance[beyond], 0.07 / 5, atol=0.002)
    assert across.acceptance[40] > 0.999
    assert along.acceptance[60] == pytest.approx(
        1 - float(end_loss(5, 1.84, 7.8, math.radians(40))), abs=0.01
    )


def test_the_modifier_of_a_perfect_trough_is_its_end_loss():
    thin = BARE.replace({"absorber.diameter_m": 0.002, "sun.half_angle_mrad": 0})
    modifier = trace(thin, iam_deg=[0, 30, 50]).iam
    expected = [1 - end_loss(5, 1.84, 7.8, math.radians(angle)) for angle in (0, 30, 50)]
    np.testing.assert_allclose(modifier.value, expected, atol=1e-3)
