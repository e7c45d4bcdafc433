"""The sun's reference spectrum, and tables of spectral reflectance."""

import functools

import numpy as np

from heliograd._errors import InputError, suggest
from heliograd._files import PathLike
from heliograd.datasets.tables import Table, read_table
from heliograd.datasets.weather import pvlib_file

# Columns' names, and the way from each to metres or to a share.
_WAVELENGTHS = {
    "wavelength_nm": lambda x: 1e-9 * x,
    "wavelength_um": lambda x: 1e-6 * x,
    "wavelength_\u03bcm": lambda x: 1e-6 * x,
    "wavenumber_per_cm": lambda x: 1e-2 / x,
    "wavenumber_cm-1": lambda x: 1e-2 / x,
}
_REFLECTANCES = {"reflectance": 1.0, "reflectance_percent": 100.0, "reflectance_%": 100.0}
_SHORTEST, _LONGEST = 1e-7, 1e-3  # m
_NOISE = 0.03  # by which a reading may pass 0 or 1


@functools.cache
def solar_spectrum(kind: str = "direct") -> tuple[np.ndarray, np.ndarray]:
    """Wavelengths (m) and irradiance (W/m2 per m) of ASTM G173-03, from the copy that pvlib ships.

    Args:
        kind: "direct", with the circumsolar light, or "global", on a plane tilted by 37 degrees.
    """
    if kind not in ("direct", "global"):
        raise InputError(f"There is no spectrum {kind!r}. {suggest(kind, ('direct', 'global'))}")
    table = read_table(pvlib_file("ASTMG173.csv"), ["wavelength", kind])
    both = 1e-9 * table.numbers("wavelength"), 1e9 * table.numbers(kind)
    for values in both:
        values.flags.writeable = False
    return both


def read_reflectance(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Rising wavelengths (m), and the reflectance at each. Repeated wavelengths are averaged.

    Args:
        path: A CSV or xlsx table with one column of wavelength_nm, wavelength_um or
            wavenumber_per_cm, and one of reflectance or reflectance_percent.
    """
    table = read_table(path)
    first, second = (_column(table, list(names)) for names in (_WAVELENGTHS, _REFLECTANCES))
    given, shares = table.numbers(first), table.numbers(second) / _REFLECTANCES[second]
    wavelengths = _WAVELENGTHS[first](np.where(given > 0, given, np.nan))
    for row in np.flatnonzero(~((wavelengths >= _SHORTEST) & (wavelengths <= _LONGEST)))[:1]:
        raise InputError(
            f"{path}, line {table.line(row)}: {first} = {given[row]:g} lies outside 0.1 to 1,000 "
            "microns. Check that the column's name has its unit."
        )
    if wavelengths.min() > 1e-4:
        raise InputError(f"{path}: every wavelength is over 100 microns. If they are nm, say so.")
    for row in np.flatnonzero(np.abs(shares - 0.5) > 0.5 + _NOISE)[:1]:
        in_percent = 1 < shares[row] <= 103
        hint = " If that is per cent, name the column reflectance_percent." if in_percent else ""
        raise InputError(
            f"{path}, line {table.line(row)}: a reflectance of {shares[row]:g} lies outside 0 to "
            f"1.{hint}"
        )
    distinct, places, counts = np.unique(wavelengths, return_inverse=True, return_counts=True)
    if len(distinct) < 2:
        raise InputError(f"{path}: a spectrum needs two or more wavelengths. Add rows.")
    return distinct, np.clip(np.bincount(places, shares) / counts, 0, 1)


def _column(table: Table, names: list[str]) -> str:
    found = [name for name in names if name in table]
    if len(found) != 1:
        plain = " or ".join(x for x in names if x.replace("_", "").isalpha() and x.isascii())
        raise InputError(f"{table.path}: exactly one column must be named {plain}. Rename one so.")
    return found[0]
