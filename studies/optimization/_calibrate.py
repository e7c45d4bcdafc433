"""Fitting a model's parameters to measurements, with confidence intervals."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, final

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from heliograd._arrays import check_range, checked_seed, is_traced, whole_number
from heliograd._errors import InputError, SolverError, suggest, warn

_MOST_INFLATION = 30.0  # of a standard error, over what it would be if the others were known
_LEAST_SIGNAL = 0.5  # the share of J'J that is not Monte Carlo noise, in its worst direction
_MISFIT = 1e-3  # the chance below which a chi-square is too large to be luck


@final
@dataclasses.dataclass(frozen=True)
class Calibration:
    """Fitted parameters, by name and in the units that the model takes.

    Attributes:
        estimates: The values that fit best.
        standard_errors: From the measurements and the model's Monte Carlo error together.
        monte_carlo_errors: The second of those alone; 0 without seeds.
        intervals: Each parameter's own confidence interval, cut off at its bounds.
        level: Of those intervals.
        correlations: Between the estimates, as `correlations[one][other]`.
        residuals: Measured less fitted, in the measurements' shape and unit.
        reduced_chi_square: Near 1 if the model and `sigma` are right. Without `sigma`, it is the
            estimated variance of a measurement.
        degrees_of_freedom: Measurements less parameters.
    """

    estimates: dict[str, float]
    standard_errors: dict[str, float]
    monte_carlo_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    level: float
    correlations: dict[str, dict[str, float]]
    residuals: np.ndarray
    reduced_chi_square: float
    degrees_of_freedom: int


def calibrate(
    model: Callable[..., ArrayLike],
    measured: ArrayLike,
    start: Mapping[str, float],
    *,
    sigma: ArrayLike | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    level: float = 0.95,
    seeds: Sequence[int] | None = None,
    max_evaluations: int = 200,
    tolerance: float = 1e-10,
) -> Calibration:
    """Fit `model(parameters)` to `measured` by weighted nonlinear least squares.

    Args:
        model: Takes a dictionary like `start`, and returns an array shaped like `measured`. JAX
            must be able to differentiate it once, in forward mode.
        measured: The readings, in the unit of the model.
        start: Each parameter's name and first guess. The search is local.
        sigma: The standard deviation of the measurements, in their unit: one, or one for each.
            None estimates a common one from the residuals.
        bounds: The lowest and highest value of any parameters; an end may be infinite.
        level: Of the confidence intervals, between 0 and 1.
        seeds: Two or more, for a Monte Carlo model, which is then called as
            `model(parameters, seed)` and averaged. Without them its noise goes unseen, and the
            intervals come out too narrow.
        max_evaluations: Of the model, for each seed and derivatives apart.
        tolerance: The search ends when a step lessens the sum of squares by less than this share.

    The intervals are those of the model linearised at the estimates. They hold for independent,
    roughly Gaussian errors, if the model is right and nearly linear across them.
    """
    if is_traced(measured, start, sigma):
        raise InputError("calibrate runs SciPy, so it cannot be under jax.jit, vmap or grad.")
    if not 0 < _number("level", level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    limit = whole_number("max_evaluations", max_evaluations, 1, 10**6)
    first, low, high = _checked_parameters(start, bounds or {})
    data, spread = _checked_data(measured, sigma, len(first))
    problem = _Problem(model, list(start), data, spread, _checked_seeds(seeds))
    check_range("tolerance", _number("tolerance", tolerance), 1e-14, 0.1)
    best = _search(problem, first, (low, high), limit, tolerance)
    return _assess(problem, best, low, high, float(level), sigma is not None)


@final
@dataclasses.dataclass(frozen=True)
class _Problem:
    """The model against the data, in units of sigma, with a leading axis over the seeds."""

    model: Callable[..., ArrayLike]
    names: list[str]
    measured: np.ndarray
    sigma: np.ndarray
    calls: list[tuple[int, ...]]  # the model's further arguments

    def misfits(self, point: np.ndarray) -> np.ndarray:
        values = [np.asarray(self.model(self._named(point), *c), float) for c in self.calls]
        if values[0].shape != self.measured.shape:
            raise InputError(
                f"The model gives the shape {values[0].shape}, but measured has "
                f"{self.measured.shape}. It must give one value for each measurement."
            )
        return ((np.stack(values) - self.measured) / self.sigma).reshape(len(values), -1)

    def jacobians(self, point: np.ndarray) -> np.ndarray:
        """A parameter at a time, so that one compilation serves them all."""

        def column(call: tuple[int, ...], unit: np.ndarray) -> np.ndarray:
            def predict(parameters: dict[str, jax.Array]) -> jax.Array:
                return jnp.asarray(self.model(parameters, *call), float)

            slope = jax.jvp(predict, (self._named(point),), (self._named(unit),))[1]
            return (np.asarray(slope, float) / self.sigma).ravel()

        try:
            columns = [[column(call, unit) for unit in np.eye(len(point))] for call in self.calls]
        except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
            raise InputError(
                "JAX cannot differentiate the model. Write it with jax.numpy, not numpy or math."
            ) from error
        slopes = np.array(columns).swapaxes(1, 2)
        if (bad := ~np.isfinite(slopes).all(axis=(0, 1))).any():
            raise InputError(
                f"The model's derivative by {self.listed(bad)} is not finite at {self.at(point)}. "
                "Start elsewhere, or give bounds that keep clear of it."
            )
        return slopes

    def sensitivities(self, jacobian: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The length of each column, none of which may be zero."""
        lengths = np.linalg.norm(jacobian, axis=0)
        if not lengths.all():
            raise InputError(
                f"The model does not depend on {self.listed(lengths == 0)} at {self.at(point)}. "
                "Leave it out, or start elsewhere."
            )
        return lengths

    def listed(self, chosen: np.ndarray) -> str:
        return " and ".join(repr(self.names[index]) for index in np.flatnonzero(chosen))

    def at(self, point: np.ndarray) -> str:
        return ", ".join(f"{name} = {x:g}" for name, x in zip(self.names, point, strict=True))

    def _named(self, point: np.ndarray) -> dict[str, jax.Array]:
        return {name: jnp.asarray(x, float) for name, x in zip(self.names, point, strict=True)}


def _search(
    problem: _Problem, first: np.ndarray, bounds: tuple, limit: int, tolerance: float
) -> np.ndarray:
    """The best fit. SciPy sees each parameter in units of the step that would undo the first
    misfit, so that its tolerances mean the same for a milliradian and a megajoule."""
    from scipy import optimize  # slow to import

    misfit, (low, high) = problem.misfits(first).mean(axis=0), bounds
    if not np.isfinite(misfit).all():
        raise InputError(f"The model is not finite at the start, {problem.at(first)}.")
    slopes, size = problem.jacobians(first).mean(axis=0), np.linalg.norm(misfit) or 1.0
    scale = size / problem.sensitivities(slopes, first)

    def point(scaled: np.ndarray) -> np.ndarray:
        return np.clip(first + scale * (scaled - 1), low, high)

    def residuals(scaled: np.ndarray) -> np.ndarray:
        try:
            return problem.misfits(point(scaled)).mean(axis=0) / size
        except InputError:  # a step beyond the model's own range, which SciPy then shortens
            return np.full_like(misfit, np.nan)

    def jacobian(scaled: np.ndarray) -> np.ndarray:
        here = slopes if (scaled == 1).all() else problem.jacobians(point(scaled)).mean(axis=0)
        return here * scale / size

    ends = 1 + (low - first) / scale, 1 + (high - first) / scale
    tolerances = {"ftol": tolerance, "xtol": 1e-9, "gtol": 1e-14}
    found = optimize.least_squares(
        residuals, np.ones_like(first), jacobian, ends, max_nfev=limit, **tolerances
    )
    if not found.success:
        if len(problem.calls) > 1:  # noisy derivatives shorten the steps; if that is why, say so
            _gain(problem, problem.jacobians(point(found.x)), point(found.x))
        raise SolverError(
            f"The fit had not settled after {limit} evaluations, at {problem.at(point(found.x))}. "
            "Start nearer, give bounds, or raise max_evaluations."
        )
    return np.where(found.active_mask < 0, low, np.where(found.active_mask, high, point(found.x)))


def _assess(
    problem: _Problem,
    best: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    level: float,
    known: bool,
) -> Calibration:
    """Errors and intervals at `best`. `known` says whether sigma was given."""
    from scipy import stats  # slow to import

    misfits, jacobians = problem.misfits(best), problem.jacobians(best)
    misfit, count = misfits.mean(axis=0), len(misfits)
    freedom = misfit.size - best.size
    gain = _gain(problem, jacobians, best)
    # Each seed's own shift of the estimates holds the correlations between the model's values.
    scatter = (misfits - misfit) / math.sqrt(count * max(count - 1, 1))
    shifts = scatter @ gain.T
    chi_square = misfit @ misfit / freedom
    if known:
        chi_square /= 1 + (scatter**2).sum(axis=0).mean()
    of_data, of_model = gain @ gain.T * (1 if known else chi_square), shifts.T @ shifts
    # The floor keeps the ratios below finite for a perfect fit.
    variances = np.maximum(np.diag(of_data + of_model), np.finfo(float).tiny)
    errors, share = np.sqrt(variances), np.diag(of_model) / variances
    # Welch and Satterthwaite's degrees of freedom, for a sum of two estimated variances.
    doubt = share**2 / max(count - 1, 1) + (0 if known else (1 - share) ** 2 / freedom)
    reach = errors * stats.t.ppf((1 + level) / 2, 1 / np.maximum(doubt, 1e-9))

    bound = np.minimum(best - low, high - best) <= 0.01 * errors
    if bound.any():
        warn(
            f"The estimate of {problem.listed(bound)} lies on a bound, where the intervals lose "
            "their level. Widen the bound, or fix that value in the model."
        )
    elif _stalled(problem, gain, misfit, errors * math.sqrt(max(chi_square, 1) if known else 1)):
        warn(
            f"The fit stopped at {problem.at(best)}, over a standard error from where the "
            "derivatives point. The model may be at the end of its range, rough or noisy there."
        )
    if known and stats.chi2.sf(chi_square * freedom, freedom) < _MISFIT:
        warn(
            f"The reduced chi-square is {chi_square:.3g}: the model misses something or sigma is "
            "too small, so the intervals are too narrow."
        )

    def named(values: Any) -> dict[str, Any]:
        return dict(zip(problem.names, values, strict=True))

    ends = np.clip([best - reach, best + reach], low, high)
    correlations = (of_data + of_model) / np.outer(errors, errors)
    np.fill_diagonal(correlations, 1.0)
    return Calibration(
        estimates=named(best.tolist()),
        standard_errors=named(errors.tolist()),
        monte_carlo_errors=named(np.sqrt(np.diag(of_model)).tolist()),
        intervals=named(map(tuple, ends.T.tolist())),
        level=level,
        correlations=named(map(named, correlations.tolist())),
        residuals=-misfit.reshape(problem.measured.shape) * problem.sigma,
        reduced_chi_square=float(chi_square),
        degrees_of_freedom=freedom,
    )


def _gain(problem: _Problem, jacobians: np.ndarray, best: np.ndarray) -> np.ndarray:
    """How the estimates follow each measurement: (J'J)^-1 J', or an error if they are not fixed.

    Noise in J adds its own square to J'J, as if it were information. The seeds' scatter measures
    that square, and taking it away leaves only the products of different seeds' Jacobians.
    """
    from scipy import linalg  # slow to import

    count, lengths = len(jacobians), problem.sensitivities(jacobians.mean(axis=0), best)
    each = jacobians / lengths
    mean = each.mean(axis=0)
    _, sizes, directions = np.linalg.svd(mean, full_matrices=False)
    if (lost := sizes < max(100 * _rounding(), 1e-7)).any():
        raise InputError(
            f"The data cannot tell {problem.listed(abs(directions[lost]).max(axis=0) > 0.01)} "
            "apart. Fix one of them in the model, or add measurements of another kind."
        )
    noise = (each - mean).reshape(-1, best.size) / math.sqrt(count * max(count - 1, 1))
    information = mean.T @ mean - noise.T @ noise
    signals, mixtures = linalg.eigh(information, mean.T @ mean)
    if signals[0] < _LEAST_SIGNAL:
        weights = abs(mixtures[:, 0])
        raise InputError(
            "The model's Monte Carlo noise hides what the data say of "
            f"{problem.listed(weights > weights.max() / 3)}. Use more rays or seeds; if that does "
            "not help, the data do not fix it."
        )
    gain = np.linalg.solve(information, mean.T)
    inflation = np.linalg.norm(gain, axis=1)
    if (weak := inflation > _MOST_INFLATION).any():
        warn(
            f"The data can hardly tell {problem.listed(weak)} from the other parameters: a "
            f"standard error is {inflation.max():.0f} times what it would be with those known."
        )
    return gain / lengths[:, None]


def _stalled(problem: _Problem, gain: np.ndarray, misfit: np.ndarray, errors: np.ndarray) -> bool:
    """Whether one more Gauss-Newton step would be longer than `errors`, rounding apart."""
    blur = 10 * _rounding() * abs(gain) @ abs(problem.measured / problem.sigma).ravel()
    return bool((abs(gain @ misfit) > errors + blur).any())


def _rounding() -> float:
    return float(jnp.finfo(jax.dtypes.canonicalize_dtype(float)).eps)


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only; got {value!r}.") from None


def _number(name: str, value: Any) -> float:
    number = _numbers(name, value)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"{name} must be one finite number; got {value!r}.")
    return float(number)


def _checked_parameters(start: Any, bounds: Any) -> np.ndarray:
    """Rows of the first guesses, the lower bounds and the upper bounds."""
    if not isinstance(start, Mapping) or not start or not isinstance(bounds, Mapping):
        raise InputError(
            "start and bounds must map the names of parameters to values, such as "
            "{'emittance': 0.1} and {'emittance': (0, 1)}."
        )
    for name in bounds.keys() - start.keys():
        raise InputError(f"bounds names {name!r}, but start does not. {suggest(str(name), start)}")
    rows = []
    for name, value in start.items():
        ends = _numbers(f"The bounds of {name!r}", bounds.get(name, (-math.inf, math.inf)))
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise InputError(
                f"The bounds of {name!r} must be a lower and a higher number, which may be "
                f"math.inf; got {bounds[name]!r}."
            )
        first = _number(f"The start of {name!r}", value)
        check_range(f"The start of {name!r}", first, *ends)
        rows.append([first, *ends])
    return np.array(rows).T


def _checked_data(measured: Any, sigma: Any, parameters: int) -> tuple[np.ndarray, np.ndarray]:
    data = _numbers("measured", measured)
    if (bad := np.flatnonzero(~np.isfinite(data))).size:
        raise InputError(
            f"measured is not finite in {bad.size} of {data.size} places, first at index {bad[0]}. "
            "Leave those readings out, here and in the model."
        )
    if data.size <= parameters:
        raise InputError(
            f"There must be more measurements than parameters; got {data.size} and {parameters}."
        )
    spread = _numbers("sigma", 1.0 if sigma is None else sigma)
    check_range("sigma", spread, 0, above=True)
    try:
        return data, np.broadcast_to(spread, data.shape)
    except ValueError:
        raise InputError(
            f"sigma must be one number or fit measured, {data.shape}; got shape {spread.shape}."
        ) from None


def _checked_seeds(seeds: Any) -> list[tuple[int, ...]]:
    if seeds is None:
        return [()]
    checked = [checked_seed(seed) for seed in seeds] if np.ndim(seeds) == 1 else []
    if len(checked) < 2 or len(set(checked)) < len(checked):
        raise InputError(f"seeds must be two or more different seeds, as range(4); got {seeds!r}.")
    return [(seed,) for seed in checked]
