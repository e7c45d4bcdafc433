"""Checking a weather series' clock and site against its irradiance."""

from dataclasses import dataclass, replace

import numpy as np

from heliograd.datasets.weather._sun import SunPath

CLOSURE_LIMIT = 15.0  # W/m2
DARK_LIMIT = 0.005  # of the DNI
_SEARCH_ROWS = 1500
_LIKELY_HOURS = 4  # of a wrong clock, which shifts the sun as a wrong longitude does


@dataclass(frozen=True)
class Irradiance:
    """The irradiance of each row, NaN where it is missing; GHI and DHI only if both are given."""

    dni: np.ndarray
    ghi: np.ndarray | None = None
    dhi: np.ndarray | None = None

    def closure(self, up: np.ndarray) -> float | None:
        """The RMS of GHI - DHI - DNI cos(zenith) over complete daylight rows, if there are any."""
        if self.ghi is None or self.dhi is None:
            return None
        residual = (self.ghi - self.dhi - self.dni * up)[up > 0]
        residual = residual[np.isfinite(residual)]
        return float(np.sqrt(np.mean(residual**2))) if residual.size else None

    def dark_share(self, up: np.ndarray) -> float:
        """The share of the DNI that falls while the sun is more than a degree down."""
        lit = np.where(self.dni > 10, self.dni, 0.0)  # above a radiometer's night offset
        return float(lit[up < -0.0175].sum() / max(lit.sum(), 1.0))

    def misfit(self, path: SunPath) -> float:
        """How badly `path` fits, by closure or else by the DNI in the dark.

        Night rows count too, or a clock twelve hours out would fit well.
        """
        up = path.representative()[:, 2]
        if self.ghi is None or self.dhi is None:
            return self.dark_share(up)
        residual = np.nan_to_num(self.ghi - self.dhi - self.dni * np.maximum(up, 0))
        return float(np.sqrt(np.mean(residual**2)))


def clock_warning(light: Irradiance, path: SunPath, up: np.ndarray) -> str | None:
    """A warning with the likely cause, if the irradiance and the sun's position disagree."""
    closure = light.closure(up)
    # Some sources state hourly means as instants, so only a wholly dark interval counts.
    sunlit = replace(path, instant=False).representative()[:, 2] if path.instant else up
    dark = light.dark_share(sunlit)
    if closure is not None and closure > CLOSURE_LIMIT:
        sign = f"closure RMS {closure:.0f} W/m2, where a sound file has under {CLOSURE_LIMIT:g}"
    elif dark > DARK_LIMIT:
        sign = f"{dark:.1%} of the DNI falls with the sun below the horizon"
    elif closure is not None and closure > CLOSURE_LIMIT / 3 and _fits_shifted(light, path):
        sign = f"closure RMS {closure:.0f} W/m2, which is high for so little beam light"
    else:
        return None
    return f"the irradiance and the sun's position disagree ({sign}). {_cause(light, path)}"


def _fits_shifted(light: Irradiance, path: SunPath) -> bool:
    """Whether half an hour either way halves the misfit, as at a dull site with a wrong clock."""
    shifted = (light.misfit(replace(path, middles=path.middles + s)) for s in (-1800, 1800))
    return min(shifted) < 0.5 * light.misfit(path)


def _cause(light: Irradiance, path: SunPath) -> str:
    lit = np.flatnonzero(light.dni > 0)
    rows = lit[np.linspace(0, lit.size - 1, min(lit.size, _SEARCH_ROWS)).astype(int)]
    advice = "Check the site, daylight saving time, and that DNI is normal to the sun."
    if not rows.size:
        return advice
    ghi, dhi = (None if x is None else x[rows] for x in (light.ghi, light.dhi))
    light = Irradiance(light.dni[rows], ghi, dhi)
    path = replace(path, middles=path.middles[rows])
    shifts = np.arange(-48, 49) * 900
    misfits = np.array([light.misfit(replace(path, middles=path.middles + s)) for s in shifts])
    best = shifts[misfits <= misfits.min() + 1e-9]
    hours = best[np.abs(best - np.median(best)).argmin()] / 3600
    now, shifted = light.misfit(path), misfits.min()
    amount = f"{abs(hours):g} h" if abs(hours) >= 1 else f"{abs(hours) * 60:g} min"
    off = f"about {amount} {'behind' if hours > 0 else 'ahead'}"
    for what, mirrored in (
        ("longitude's sign reversed: east", replace(path, longitude=-path.longitude)),
        ("latitude's sign reversed: north", replace(path, latitude=-path.latitude)),
    ):
        if light.misfit(mirrored) < min(0.5 * now, 1.05 * shifted + 1e-9):
            alike = what.startswith("longitude") and abs(hours) <= _LIKELY_HOURS
            return f"They agree with the {what} is positive." + f" Or the clock is {off}." * bool(
                alike
            )
    if shifted < 0.8 * now:
        return (
            f"The clock seems to be {off}. Check utc_offset, daylight saving time, and whether a "
            "stamp is its row's start or end."
        )
    return f"No shift of the clock mends it. {advice}"
