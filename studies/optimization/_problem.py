"""A design problem as the searches see it: a unit box, with values and slopes at its points."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from heliograd._arrays import as_real, as_seed, check_range
from heliograd._errors import HeliogradError, InputError, suggest
from heliograd._parallel import on_cores
from heliograd._recording import recorded

Parameters = dict[str, Any]
MAX_VARIABLES = 2000
_FORWARD = 3  # the most variables for which forward mode is the quicker


class Measure(NamedTuple):
    """A function of the parameters and a seed. `check` replaces it in the reported figures."""

    search: Callable[[Parameters, int], Any]
    noisy: bool
    check: Callable[[Parameters, int], Any]
    check_is_noisy: bool
    pure: bool = False  # whether `search` depends on its arguments alone, and takes a traced seed


def measure_of(function: Any) -> Measure:
    """A user's function, which is noisy if it takes a `seed`."""
    if isinstance(function, Measure):
        return function
    if not callable(function):
        raise InputError(f"Expected a function of the parameters; got {function!r}.")
    noisy = "seed" in inspect.signature(function).parameters

    def call(parameters: Parameters, seed: int) -> Any:
        value = jnp.asarray(function(parameters, seed=seed) if noisy else function(parameters))
        if value.shape or not jnp.issubdtype(value.dtype, jnp.floating):
            raise InputError(
                "An objective or a constraint must give one real number, and nothing discrete; "
                f"got {value.dtype} of the shape {value.shape}."
            )
        return value

    return Measure(call, noisy, call, noisy)


class Space:
    """Named numbers and rows of them within their bounds, as points of the unit box."""

    def __init__(self, start: Mapping[str, Any], bounds: Mapping[str, Any]) -> None:
        if not isinstance(start, Mapping) or not isinstance(bounds, Mapping) or not bounds:
            raise InputError("Give the start as {name: value}, and bounds as {name: (low, high)}.")
        self._given, self.slices = dict(start), {}
        ends: list[np.ndarray] = []
        for name, pair in bounds.items():
            if name not in start:
                raise InputError(f"{name!r} has bounds but no start. {suggest(str(name), start)}")
            check_range(f"The start of {name}", value := as_real(start[name]))
            try:
                low, high = (np.broadcast_to(np.asarray(end, float), value.shape) for end in pair)
            except (TypeError, ValueError):
                raise InputError(f"The bounds of {name} must be (low, high).") from None
            if not np.all((low < high) & np.isfinite(high - low)):
                raise InputError(f"The bounds of {name} must be finite, with the lower one first.")
            first = sum(len(part) for part in ends)
            self.slices[name] = slice(first, first + value.size)
            ends.append(np.column_stack([low.ravel(), high.ravel(), np.ravel(start[name])]))
        self._low, self._high, values = np.concatenate(ends).astype(float).T
        if len(values) > MAX_VARIABLES:
            raise InputError(
                f"There are {len(values):,} variables; the limit is {MAX_VARIABLES:,}."
            )
        self.start = (values - self._low) / (self._high - self._low)  # it may lie outside the box

    def parameters(self, point: Any) -> Parameters:
        """The start with the values at `point`, which may be traced."""
        values = self._low * (1 - point) + self._high * point
        if isinstance(values, np.ndarray):  # rounding must neither pass a bound nor fill a report
            values = np.array([float(f"{value:.8g}") for value in values])
            inside = (point >= 0) & (point <= 1)
            values = np.where(inside, np.clip(values, self._low, self._high), values)
        return self._given | {
            name: values[part].reshape(np.shape(self._given[name]))[()]
            for name, part in self.slices.items()
        }


class Slopes(NamedTuple):
    """The objective, then each limit's excess: their values, and a row of slopes for each."""

    values: np.ndarray
    rows: np.ndarray


class Limit(NamedTuple):
    """`sign` x (the measure with that number - `level`) / `scale` must not be positive."""

    measure: int
    sign: float
    level: float
    scale: float


@dataclass
class Problem:
    """Minimise `sign` times the first measure. `guard` raises for parameters that make no sense."""

    space: Space
    measures: Sequence[Measure]
    sign: float
    limits: Sequence[Limit]
    guard: Callable[[Parameters], Any]
    evaluations: int = 0  # of the objective with its gradient
    sloped: bool = False  # whether the objective has had a slope anywhere
    refusal: str | None = None  # the last reason for which a point could not be used

    @property
    def noisy(self) -> bool:
        return any(measure.noisy for measure in self.measures)

    def slopes(self, point: np.ndarray, seeds: Sequence[int]) -> Slopes | None:
        """At `point`, from the first of two `seeds` or from both; None if it cannot be used."""
        try:
            self.guard(self.space.parameters(point))
            found = np.array(
                [self._differentiated(k, point, seeds) for k in range(len(self.measures))]
            )
        except HeliogradError as error:
            self.refusal = str(error)
            return None
        self.evaluations += 1
        if not np.isfinite(found).all():
            self.refusal = (
                "A figure or its gradient is not finite there. By surrogate, that is outside its "
                "domain, where a better design may lie: search by physics to find out."
            )
            return None
        self.sloped |= bool(found[0, 1:].any())
        rows = [self.sign * found[0]]
        for number, sign, level, scale in self.limits:
            rows.append(sign * np.append(found[number, 0] - level, found[number, 1:]) / scale)
        return Slopes(np.array(rows)[:, 0], np.array(rows)[:, 1:])

    def _differentiated(self, number: int, point: np.ndarray, seeds: Sequence[int]) -> Any:
        """The value of the measure with that number, followed by its slopes."""
        measure, vector, one_pass = self.measures[number], as_real(point), self._passes[number]
        own: list[Any] = [as_seed(x) if measure.pure else x for x in seeds[: 1 + measure.noisy]]

        def forward(direction: jax.Array) -> Any:
            return jax.device_get(one_pass(vector, own[0], direction))

        def reverse(seed: Any) -> np.ndarray:
            return np.hstack(jax.device_get(one_pass(vector, seed)))

        # Threads that met the same code for the first time would each compile it.
        run: Any = on_cores if self.evaluations else lambda *both: list(map(*both))
        if len(point) <= _FORWARD:
            values, slopes = np.array(run(forward, list(jnp.eye(len(point)))), float).T
            return np.append(values[0], slopes)
        return np.mean(run(reverse, own), axis=0, dtype=float)

    @functools.cached_property
    def _passes(self) -> list[Callable[..., Any]]:
        passes = [functools.partial(_one_pass, x, self.space) for x in self.measures]
        return [recorded(f) if x.pure else f for f, x in zip(passes, self.measures, strict=True)]


def _one_pass(
    measure: Measure, space: Space, point: jax.Array, seed: Any, direction: jax.Array | None = None
) -> Any:
    """The measure's value, with its slope in a `direction` or else its gradient."""

    def function(point: jax.Array) -> jax.Array:
        return measure.search(space.parameters(point), seed)

    if direction is None:
        return jax.value_and_grad(function)(point)
    return jax.jvp(function, (point,), (direction,))
