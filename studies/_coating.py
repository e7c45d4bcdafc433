"""An absorber's coating: in a case, and on its own against the ideal one."""

import os
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import read_reflectance, solar_spectrum
from heliograd.studies._case import Case
from heliograd.studies._key import Key
from heliograd.studies._keys import COATINGS
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.thermal import SpectralCoating
from heliograd.thermal.common import HOTTEST
from heliograd.thermal.properties import best_temperature, ideal_step, system_efficiency

_SOURCES = "coating.name", "coating.file", "coating.cutoff_um"
_TEMPERATURES = np.geomspace(200, 2000, 48)  # K, of a receiver's table of emittance
_SHOWN_C = np.arange(0.0, 1001, 100)
_TOO_LITTLE = 0.02, 0.1  # the shares of the sunlight and of the emission that a table may lack


class Surface(NamedTuple):
    """A coating under its spectrum. Without a `spectral` form it has one `grey` emittance."""

    absorptance: Any
    grey: float
    spectral: SpectralCoating | None = None
    measured: bool = False

    def emittance(self, temperature: Any) -> Array:
        if self.spectral is None:
            return jnp.full(np.shape(temperature), self.grey)
        return self.spectral.emittance(temperature)


def absorptance_of(read: Reader) -> Any:
    """The absorber's solar absorptance: its coating's, if the case has one."""
    if not read.case.has_section("coating"):
        return read("absorber.absorptance")
    if idle := [x for x in ("absorber.absorptance", "absorber.emittance") if x in read.case]:
        warn(f"{read.case.name}: [coating] replaces {' and '.join(idle)}.")
    return _surface(read).absorptance


def emittance_of(read: Reader, usual: Any, varying: bool = True) -> Any:
    """The absorber's emittance, as a number or as columns of temperature and value.

    `usual` is the temperature (K) that it works at. Unless `varying`, a coating's is taken there.
    """
    if not read.case.has_section("coating"):
        return read("absorber.emittance")
    surface = _surface(read)
    _missing(read, surface, usual)
    if surface.spectral is None or not varying:
        return surface.emittance(usual)
    return _TEMPERATURES, surface.emittance(_TEMPERATURES)


def _surface(read: Reader) -> Surface:
    if sum(name in read.case for name in _SOURCES) != 1:
        raise read.error("[coating] needs exactly one of name, file and cutoff_um. Keep one.")
    name, path, cutoff = map(read, _SOURCES)
    if name is not None:
        return Surface(*COATINGS[name])
    if path is None:
        sides = read("coating.short_absorptance"), read("coating.long_absorptance")
        spectral = SpectralCoating.step(cutoff, *sides)
    else:
        columns = read_reflectance(path)
        with read.blaming("coating.file"):
            spectral = SpectralCoating(*map(jnp.asarray, columns))
    absorptance = spectral.absorptance(solar_spectrum(read("coating.spectrum")))
    surface = Surface(absorptance, 0.0, spectral, path is not None)
    _missing(read, surface, None)
    return surface


def _missing(read: Reader, surface: Surface, temperature: Any) -> dict[str, Array]:
    """Warn if a table lacks much of the sunlight, or given a `temperature`, of the emission."""
    if surface.spectral is None or not surface.measured:
        return {}
    spectrum = solar_spectrum(read("coating.spectrum"))
    sun, heat = surface.spectral.missing(spectrum, 300.0 if temperature is None else temperature)
    share, most = (sun, _TOO_LITTLE[0]) if temperature is None else (heat, _TOO_LITTLE[1])
    if not is_traced(share) and share > most:
        low, high = 1e6 * np.asarray(surface.spectral.wavelengths)[[0, -1]]
        what = (
            "sunlight" if temperature is None else f"emission at {temperature - ZERO_CELSIUS:.0f} C"
        )
        warn(
            f"{read('coating.file')}: the table runs from {low:.3g} to {high:.3g} microns, and so "
            f"lacks {100 * share:.1f} % of the {what}. Its end values stand in for the rest."
        )
    return {"sunlight": sun, "emission": heat}


def coating(
    source: PathLike | None = None,
    *,
    cutoff_um: float | None = None,
    concentration: float = 100.0,
    temperature_c: float = 400.0,
    ambient_c: float = 25.0,
    spectrum: str = "direct",
) -> Result:
    """A coating's figures at one `concentration` and temperature, its best temperature there, and
    the same for the ideal coating.

    `source` is a table of reflectance or the name of a published coating, and `cutoff_um` an ideal
    step in its place. With neither, the coating is the best step.
    """
    limits = (
        Key("concentration", "", low=0, high=46_200, above=True),
        Key("temperature_c", "", low=-50, high=2500),
        Key("ambient_c", "", low=-100, high=200),
    )
    given = zip(limits, (concentration, temperature_c, ambient_c), strict=True)
    suns, hot, cold = (key.to_si(key.checked(value, "coating")) for key, value in given)
    if hot <= cold:
        raise InputError("coating: temperature_c must be above ambient_c. Raise it.")
    keys: dict[str, Any] = {"spectrum": spectrum, "cutoff_um": cutoff_um}
    if source is not None:
        text = os.fspath(source)
        is_file = os.path.isfile(text) or os.path.splitext(text)[1]  # noqa: PTH113, PTH122
        if not is_file and text.lower() not in COATINGS:
            raise InputError(
                f"{text}: neither a file nor a known coating. {suggest(text, COATINGS)}"
            )
        keys["file" if is_file else "name"] = text
    read = Reader(Case({"coating": keys}, name="coating"))
    light = solar_spectrum(read("coating.spectrum"))
    flux, cutoff = suns * np.trapezoid(light[1], light[0]), ideal_step(light, suns, hot)[0]
    if source is None and cutoff_um is None:
        surface = Surface(None, 0.0, step := SpectralCoating.step(cutoff))
        surface = surface._replace(absorptance=step.absorptance(light))
    else:
        surface = _surface(read)

    def figures(optics: Any) -> dict[str, Array]:
        """`optics` gives the absorptance and the emittance at a temperature."""

        def efficiency(temperature: Any) -> Array:
            return system_efficiency(*optics(temperature), flux, temperature, cold)

        best, carnot, (absorptance, emittance) = (
            best_temperature(efficiency, cold),
            1 - cold / hot,
            optics(hot),
        )
        if best > HOTTEST - 1:
            warn("The efficiency still rises at 2,727 C, where the search for its best ends.")
        return {
            "absorptance": jnp.asarray(absorptance),
            "emittance": emittance,
            "receiver_efficiency": efficiency(hot) / carnot,
            "carnot_efficiency": jnp.asarray(carnot),
            "system_efficiency": efficiency(hot),
            "best_temperature_c": best - ZERO_CELSIUS,
            "best_carnot_efficiency": 1 - cold / best,
            "best_system_efficiency": efficiency(best),
        }

    own = figures(lambda temperature: (surface.absorptance, surface.emittance(temperature)))
    ideal = figures(lambda temperature: ideal_step(light, suns, temperature)[1:])
    curve = {"temperature_c": _SHOWN_C, "value": surface.emittance(_SHOWN_C + ZERO_CELSIUS)}
    more = {"flux_w_m2": jnp.asarray(flux), "emittances": curve}
    if source is None:
        own["cutoff_um"] = jnp.asarray(1e6 * cutoff if cutoff_um is None else cutoff_um, float)
    missing = _missing(read, surface, hot) or dict.fromkeys(("sunlight", "emission"), jnp.zeros(()))
    return Result(own | more | {"missing": missing, "ideal": {"cutoff_um": 1e6 * cutoff} | ideal})
