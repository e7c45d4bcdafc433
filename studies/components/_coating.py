"""An absorber's coating: a published one, a measured spectrum or an ideal step."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import is_traced
from heliograd._errors import warn
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import measurements
from heliograd.studies.case import MATERIALS, Key, Reader, declare, named_columns, share, word
from heliograd.thermal import SpectralCoating

COATINGS = {
    "pyromark-2500": (0.96, 0.86),
    "zirconia-cermet": (0.91, 0.13),
    "semiconductor-on-metal": (0.89, 0.05),
    "foamed-nanostructure": (0.92, 0.12),
    "sputter-etched-metal": (0.93, 0.24),
}
"""Solar absorptance and emittance, from Rementeria (2016). See `docs/models/coatings.md`."""

declare(
    MATERIALS,
    Key(
        "coating.name",
        "The name of a published absorber coating.",
        None,
        "word",
        words=tuple(COATINGS),
    ),
    Key(
        "coating.file",
        "A table of the coating's spectral reflectance, in place of `name` or `cutoff_um`.",
        None,
        "path",
    ),
    Key(
        "coating.cutoff_um",
        "The cut-off wavelength of an ideal step coating, in place of `name` or `file`.",
        None,
        low=0.3,
        high=100,
    ),
    share(
        "coating.short_absorptance",
        "The absorptance of a step coating below the cut-off wavelength.",
        1.0,
    ),
    share(
        "coating.long_absorptance",
        "The absorptance of a step coating above the cut-off wavelength.",
    ),
    word(
        "coating.spectrum",
        "The ASTM G173 solar spectrum that weights the absorptance of a tabulated or step coating.",
        "direct global",
        "direct",
    ),
)

_SOURCES = "coating.name", "coating.file", "coating.cutoff_um"
_TEMPERATURES = np.geomspace(200, 2000, 48)  # K, of a receiver's table of emittance
_TOO_LITTLE = 0.02, 0.1  # the shares of the sunlight and of the emission that a table may lack


class AbsorberCoating(NamedTuple):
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
    read.replaced("[coating]", "absorber.absorptance", "absorber.emittance")
    return read_coating(read).absorptance


def emittance_of(read: Reader, usual: Any, varying: bool = True) -> Any:
    """The absorber's emittance, as a number or as columns of temperature and value.

    `usual` is the temperature (K) that it works at. Unless `varying`, a coating's is taken there.
    """
    if not read.case.has_section("coating"):
        return read("absorber.emittance")
    surface = read_coating(read)
    missing_shares(read, surface, usual)
    if surface.spectral is None or not varying:
        return surface.emittance(usual)
    return _TEMPERATURES, surface.emittance(_TEMPERATURES)


def read_coating(read: Reader) -> AbsorberCoating:
    """The coating of a case with a [coating]."""
    if sum(name in read.case for name in _SOURCES) != 1:
        raise read.error("[coating] needs exactly one of name, file and cutoff_um. Keep one.")
    name, path, cutoff = map(read, _SOURCES)
    if name is not None:
        return AbsorberCoating(*COATINGS[name])
    if path is None:
        sides = read("coating.short_absorptance"), read("coating.long_absorptance")
        spectral = SpectralCoating.step(cutoff, *sides)
    else:
        columns = measurements.read_reflectance(path, columns=named_columns(read))
        with read.blaming("coating.file"):
            spectral = SpectralCoating(*map(jnp.asarray, columns))
    absorptance = spectral.absorptance(measurements.solar_spectrum(read("coating.spectrum")))
    surface = AbsorberCoating(absorptance, 0.0, spectral, path is not None)
    missing_shares(read, surface, None)
    return surface


def missing_shares(read: Reader, surface: AbsorberCoating, temperature: Any) -> dict[str, Array]:
    """Warn if a table lacks much of the sunlight, or given a `temperature`, of the emission."""
    if surface.spectral is None or not surface.measured:
        return {}
    spectrum = measurements.solar_spectrum(read("coating.spectrum"))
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
