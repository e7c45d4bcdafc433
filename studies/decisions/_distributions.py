"""A case's [uncertainty]: the distribution of each key that it names."""

import math
from typing import Any, NamedTuple

import numpy as np

from heliograd.studies.case import Key, Reader, Result, declare, key_named
from heliograd.studies.optimization import check_continuous, check_read, given_value

SUNLIGHT = "sunlight"
"""In place of a key: a factor on all the weather's light, whose value is 1."""

declare(
    "",
    *(
        Key(f"uncertainty.NAME.{name}", meaning, None, low=low, above=True, continuous=False)
        for name, meaning, low in (
            (
                "sd",
                "The standard deviation of a normal distribution about the value of the key NAME, "
                "in that key's unit.",
                0,
            ),
            (
                "relative_sd",
                "The standard deviation of a normal distribution about the value of the key NAME, "
                "as a share of that value. It takes the place of `sd`.",
                0,
            ),
            (
                "min",
                "The least value of the key NAME. It cuts a normal distribution, or with `max` "
                "alone it bounds a uniform one.",
                -math.inf,
            ),
            (
                "max",
                "The greatest value of the key NAME. It cuts a normal distribution, or with `min` "
                "alone it bounds a uniform one.",
                -math.inf,
            ),
        )
    ),
)


class Distribution(NamedTuple):
    """Normal and cut at `low` and `high`, or without a `scale` even between them."""

    centre: float
    scale: float | None
    low: float
    high: float

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return self._frozen().ppf(np.clip(shares, 1e-9, 1 - 1e-9))

    @property
    def sd(self) -> float:
        return float(self._frozen().std())

    @property
    def reach(self) -> list[float]:
        """From its `centre` to its 10th and its 90th percentile, in standard deviations."""
        return ((self.quantile(np.array([0.1, 0.9])) - self.centre) / self.sd).tolist()

    def _frozen(self) -> Any:
        from scipy import stats  # slow to import

        if self.scale is None:
            return stats.uniform(self.low, self.high - self.low)
        ends = ((x - self.centre) / self.scale for x in (self.low, self.high))
        return stats.truncnorm(*ends, self.centre, self.scale)


def distributions_of(read: Reader, year: Result | None) -> dict[str, Distribution]:
    """By key. Without the case's `year`, which knows its defaults, they are only checked."""
    lines = (name for name in read.case if name.startswith("uncertainty."))
    names = dict.fromkeys(line.removeprefix("uncertainty.").rpartition(".")[0] for line in lines)
    found = {}
    for name in names:
        sd, relative, *ends = (
            read(f"uncertainty.{name}.{x}") for x in ("sd", "relative_sd", "min", "max")
        )
        low, high = _limits(read, name, ends)
        if (sd is not None) + (relative is not None) != 1 and (sd or relative or None in ends):
            raise read.error(
                f"under [uncertainty], give {name} sd, or relative_sd, or min and max."
            )
        if year is None:
            continue
        centre = _centre(read, name, year)
        if relative is not None and not centre:
            raise read.error(f"{name} is zero, and so is any share of it. Give it an sd instead.")
        scale = sd if relative is None else relative * abs(centre)
        if scale is not None and not low <= centre <= high:
            raise read.error(f"{name} is {centre:g}, outside its min and max under [uncertainty].")
        found[name] = Distribution(centre, scale, low, high)
    return found


def _limits(read: Reader, name: str, ends: list[float | None]) -> tuple[float, float]:
    """The given `ends`, or else those of the key's own range."""
    where = f"{read.case.name}: [uncertainty]"
    key = Key(name, "", low=0, high=2) if name == SUNLIGHT else key_named(name, where)
    if name != SUNLIGHT:
        check_continuous(read.case, name)
    if key.kind in ("rows", "numbers", "points", "vector", "pair", "pairs"):
        raise read.error(f"{name} holds several numbers, and [uncertainty] takes keys of one.")
    own = key.low, key.high
    low, high = (
        x if end is None else key.checked(end, where) for x, end in zip(own, ends, strict=True)
    )
    if low >= high:
        raise read.error(f"under [uncertainty], the min of {name} must lie below its max.")
    return low, high


def _centre(read: Reader, name: str, year: Result) -> float:
    if name == SUNLIGHT:
        return 1.0
    check_read(year._used, read.case, [name], "`annual`")
    if (value := given_value(read.case, name, year.assumed)) is None or np.ndim(value):
        raise read.error(f"{name} is uncertain, so it needs one number as its value. Give it one.")
    return float(value)
