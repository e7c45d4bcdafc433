"""Selective coatings, against Planck's law, closed forms and the reference spectrum's total."""

import json

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, integrate, optimize

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.datasets import read_reflectance, solar_spectrum
from heliograd.studies import coating, gradient, heat, load_case, trace
from heliograd.thermal import SpectralCoating

SUN = solar_spectrum()
BARE = load_case("ls2").replace({"absorber.absorptance": None, "absorber.emittance": None})


def planck(wavelength, temperature):
    """Emissive power, W/m2 per m."""
    x = constants.h * constants.c / (constants.k * wavelength * temperature)
    return 2 * np.pi * constants.h * constants.c**2 / wavelength**5 / np.expm1(np.minimum(x, 600))


def write(folder, text):
    (folder / "r.csv").write_text(text, encoding="utf-8")
    return folder / "r.csv"


def test_the_direct_spectrum_holds_its_published_total():
    assert np.trapezoid(SUN[1], SUN[0]) == pytest.approx(900.14, abs=0.01)


@given(shares=st.lists(st.floats(0, 1), min_size=6, max_size=6), temperature=st.floats(250, 2500))
def test_absorptance_and_emittance_are_the_integrals_that_define_them(shares, temperature):
    wavelengths, fine = (
        1e-6 * np.array([0.4, 0.9, 1.7, 2.5, 6, 20]),
        np.geomspace(1e-7, 1e-2, 50_000),
    )
    surface = SpectralCoating(wavelengths, shares)
    absorbed = np.trapezoid(SUN[1] * (1 - np.interp(SUN[0], wavelengths, shares)), SUN[0])
    emitted = integrate.trapezoid(
        planck(fine, temperature) * (1 - np.interp(fine, wavelengths, shares)), fine
    )
    assert surface.absorptance(SUN) == pytest.approx(absorbed / 900.14, abs=1e-4)
    assert surface.emittance(temperature) == pytest.approx(
        emitted / (constants.sigma * temperature**4), abs=2e-5
    )


def test_a_steps_emittance_grows_with_its_cut_off_by_plancks_law():
    slope = jax.grad(lambda x: SpectralCoating.step(1e-6 * x).emittance(800.0))(2.5)
    assert slope == pytest.approx(1e-6 * planck(2.5e-6, 800) / (constants.sigma * 800**4), rel=1e-3)


@pytest.mark.parametrize(("suns", "celsius"), [(1, 100), (80, 400), (1000, 900)])
def test_the_best_cut_off_is_a_crossing_of_the_spectra_that_no_other_beats(suns, celsius):
    conditions = {"concentration": suns, "temperature_c": celsius}
    found = coating(**conditions)
    near = np.abs(SUN[0] - 1e-6 * found.ideal.cutoff_um) < 6e-9
    excess = (suns * SUN[1] - planck(SUN[0], celsius + 273.15))[near]
    assert excess[0] > 0 > excess[-1] or found.ideal.cutoff_um == pytest.approx(4)
    assert found.system_efficiency == pytest.approx(float(found.ideal.system_efficiency), abs=1e-5)
    for other in (1.0, 1.35, 1.8, 2.4, 3.0):
        assert (
            coating(cutoff_um=other, **conditions).system_efficiency
            <= found.system_efficiency + 1e-5
        )
    assert found.best_system_efficiency <= found.ideal.best_system_efficiency + 1e-5


def test_a_grey_receivers_best_temperature_is_the_root_of_its_quintic():
    found, cold = coating("pyromark-2500", concentration=500), 298.15
    stagnant = 0.96 * 500 * 900.14 / (0.86 * constants.sigma)
    best = optimize.brentq(lambda t: 4 * t**5 - 3 * cold * t**4 - stagnant * cold, cold, 3000)
    assert found.best_temperature_c == pytest.approx(best - 273.15, abs=0.5)
    assert found.best_system_efficiency < found.best_carnot_efficiency


def test_selectivity_pays_only_at_low_concentration():
    def gain(suns):
        names = "semiconductor-on-metal", "pyromark-2500"
        one, other = (coating(x, concentration=suns, temperature_c=500) for x in names)
        return one.receiver_efficiency - other.receiver_efficiency

    assert gain(500) < 0 < 0.3 < gain(40)


def test_tables_in_any_unit_and_order_are_the_same(tmp_path):
    texts = (
        "wavelength_nm,reflectance\n250,0.05\n2000,0.1\n2500,0.9\n50000,0.95\n",
        "Wavelength (\u00b5m);Reflectance (%)\n50;95\n2,5;88\n2,5;92\n2;10\n0,25;5\n",
        "wavenumber_per_cm,reflectance_percent\n200,95\n4000,90\n5000,10\n40000,5\n",
    )
    first, *others = (read_reflectance(write(tmp_path, text)) for text in texts)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-12)


def test_a_short_table_is_reported_with_the_share_that_it_lacks(tmp_path):
    path = write(tmp_path, "wavelength_um,reflectance\n0.4,0.05\n1.1,0.1\n")
    with pytest.warns(HeliogradWarning, match=r"lacks .* of the") as said:
        found = coating(path, temperature_c=400)
    inside = (SUN[0] > 0.3999e-6) & (SUN[0] < 1.1001e-6)
    share = 1 - np.trapezoid(SUN[1][inside], SUN[0][inside]) / 900.14
    assert found.missing.sunlight == pytest.approx(share, abs=1e-4)
    assert f"{100 * share:.1f} % of the sunlight" in str(said[0].message)
    assert "100.0 % of the emission at 400 C" in str(said[1].message)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wavelength,reflectance\n300,0.1\n400,0.2\n", "named wavelength_nm or"),
        ("wavelength_nm,reflectance\n300,5\n400,8\n", "line 2.*reflectance_percent"),
        ("wavelength_nm,reflectance\n0.3,0.1\n2.5,0.2\n", "line 2.*its unit"),
        ("wavelength_um,reflectance\n300,0.1\n900,0.2\n", "If they are nm"),
        ("wavenumber_per_cm,reflectance\n4000,0.1\n0,0.2\n", "line 3"),
        ("wavelength_nm,reflectance\n300,0.1\n300,0.2\n", "two or more"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"r.csv.*{cause}"):
        coating(write(tmp_path, text))


@pytest.mark.slow
def test_a_receiver_takes_its_coatings_figures_and_their_gradient():
    step = {"cutoff_um": 2.2, "short_absorptance": 0.95, "long_absorptance": 0.04}
    case, surface = BARE.replace({"coating": step}), SpectralCoating.step(2.2e-6, 0.95, 0.04)
    celsius = np.arange(0.0, 700, 5)
    same = {"absorptance": float(surface.absorptance(SUN))}
    same["emittance"] = np.column_stack([celsius, surface.emittance(celsius + 273.15)])
    found = gradient(heat, case, ["coating.cutoff_um"], engine="surrogate")
    spelt = heat(BARE.replace({"absorber": same}), engine="surrogate")
    assert found.absorbed_w == pytest.approx(float(spelt.absorbed_w), rel=1e-5)
    assert found.loss_w == pytest.approx(float(spelt.loss_w), rel=0.005)
    ends = [heat(case.replace({"coating.cutoff_um": x}), engine="surrogate") for x in (2.22, 2.18)]
    expected = float(ends[0].loss_w - ends[1].loss_w) / 0.04
    assert found.gradient.loss_w["coating.cutoff_um"] == pytest.approx(expected, rel=0.03)


def test_a_case_has_one_coating_which_replaces_its_own_figures():
    with pytest.warns(HeliogradWarning, match=r"replaces absorber.absorptance"):
        found = trace(
            load_case("cpc").replace({"coating.name": "zirconia-cermet"}), engine="surrogate"
        )
    assert found.losses_w.absorber_reflection / found.absorbed_w == pytest.approx(
        0.09 / 0.91, rel=1e-4
    )
    with pytest.raises(InputError, match="exactly one of"):
        trace(BARE.replace({"coating": {"name": "pyromark-2500", "cutoff_um": 2}}))
    with pytest.raises(InputError, match=r"If that is in nm, write 2.5"):
        BARE.replace({"coating.cutoff_um": 2500})


def test_the_command(capsys):
    assert main(["coating", "pyromark-2500", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["absorptance"] == 0.96
    assert main(["coating", "--cutoff-um", "2"]) == 0
    assert "best temperature" in capsys.readouterr().out
    assert main(["coating", "pyromark"]) == main(["coating", "--temperature-c", "10"]) == 2
