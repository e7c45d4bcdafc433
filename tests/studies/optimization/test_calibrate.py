import math
import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from heliograd import HeliogradWarning, InputError, SolverError
from heliograd.studies import calibrate

X = np.linspace(0, 2, 8)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.1, 8)
START = {"a": 0.5, "b": 0.5}


def line(p):
    return p["a"] + p["b"] * X


def values(named):
    return np.array(list(named.values()))


def test_a_line_has_the_textbook_errors_and_students_intervals():
    fit, known = calibrate(line, Y, START, level=0.9), stats.linregress(X, Y)
    errors = np.array([known.intercept_stderr, known.stderr])
    assert values(fit.estimates) == pytest.approx([known.intercept, known.slope], rel=1e-4)
    assert values(fit.standard_errors) == pytest.approx(errors, rel=1e-4)
    assert np.diff(values(fit.intervals))[:, 0] / 2 == pytest.approx(1.9432 * errors, rel=1e-4)
    assert fit.correlations["a"]["b"] == pytest.approx(-X.mean() / np.sqrt((X**2).mean()))
    assert fit.residuals == pytest.approx(Y - known.intercept - known.slope * X, abs=1e-4)
    assert fit.reduced_chi_square == pytest.approx((fit.residuals**2).sum() / 6)
    assert (fit.degrees_of_freedom, fit.monte_carlo_errors) == (6, {"a": 0, "b": 0})


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_given_sigmas_weight_the_fit_whatever_the_units(unit):
    sigma = np.linspace(0.05, 0.3, 8)
    (b, a), covariance = np.polyfit(X, Y, 1, w=1 / sigma, cov="unscaled")
    fit = calibrate(
        lambda p: (p["a"] * unit + p["b"] * X).reshape(2, 4),
        unit * Y.reshape(2, 4),
        {"a": 0, "b": 0},
        sigma=unit * sigma.reshape(2, 4),
    )
    errors = np.sqrt(np.diag(covariance))[::-1]
    assert values(fit.estimates) / [1, unit] == pytest.approx([a, b], rel=1e-4)
    assert values(fit.standard_errors) / [1, unit] == pytest.approx(errors, rel=1e-4)
    assert fit.intervals["a"][1] == pytest.approx(a + 1.96 * errors[0], rel=1e-4)
    assert fit.reduced_chi_square == pytest.approx((((Y - a - b * X) / sigma) ** 2).sum() / 6, 1e-4)


@pytest.mark.parametrize("start", [START, {"a": 1, "b": 2}])
def test_exact_data_are_met_without_complaint(start):
    fit = calibrate(line, line({"a": jnp.array(1.0), "b": jnp.array(2.0)}), start)
    assert values(fit.intervals) == pytest.approx(np.array([[1, 1], [2, 2]]), abs=1e-5)


def assert_covers(fits, truth, level):
    """Each interval holds the truth as often as it claims, within three binomial sigmas."""
    ends = np.array([values(fit.intervals) for fit in fits])
    share = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(axis=0)
    assert share == pytest.approx(level, abs=3 * math.sqrt(level * (1 - level) / len(fits)))


def test_intervals_cover_the_truth_of_a_cooling_curve():
    model = jax.jit(lambda p: p["a"] * jnp.exp(-p["b"] * X))
    logs = np.random.default_rng(1).normal(3 * np.exp(-1.5 * X), 0.05, (100, 8))
    assert_covers([calibrate(model, log, START, level=0.8) for log in logs], [3, 1.5], 0.8)


def noisy_line(x, noise, slope_noise):
    """As a tracer: an error that a seed's values share, and derivatives with noise of their own."""

    @jax.jit
    def evaluate(p, shared, rough):
        return p["a"] + p["b"] * x + shared + rough * (p["b"] - jax.lax.stop_gradient(p["b"]))

    def model(p, seed):
        random = np.random.default_rng(seed)
        return evaluate(p, random.normal(0, noise), random.normal(0, slope_noise, x.size))

    return model


def test_noise_in_the_derivatives_is_not_taken_for_information():
    x = np.linspace(-1, 1, 4000)
    measured = np.random.default_rng(9).normal(1 + 2 * x, 0.1)
    fit = calibrate(noisy_line(x, 0, x.std()), measured, START, sigma=0.1, seeds=[0, 1])
    # The mean derivative's square is 1.5 times the true one. Trusting it would divide by this root.
    expected = 0.1 / np.linalg.norm(x) * math.sqrt(1.5)
    assert fit.standard_errors["b"] == pytest.approx(expected, rel=0.06)
    with pytest.raises(InputError, match="noise hides what the data say of 'b'"):
        calibrate(noisy_line(x, 0, 5.0), measured, START, sigma=0.1, seeds=[0, 1])


def test_intervals_cover_the_truth_when_the_models_own_error_is_the_larger():
    x = np.linspace(-1, 1, 30)
    model, logs = noisy_line(x, 0.1, 0.1), np.random.default_rng(2).normal(1 + 2 * x, 0.1, (80, 30))
    fits = [
        calibrate(model, log, START, level=0.8, seeds=range(3 * n, 3 * n + 3))
        for n, log in enumerate(logs, start=10)
    ]
    assert_covers(fits, [1, 2], 0.8)
    variance = np.mean([fit.monte_carlo_errors["a"] ** 2 for fit in fits])
    assert variance == pytest.approx(0.1**2 / 3, rel=3 / math.sqrt(80))


def test_an_estimate_on_a_bound_is_reported():
    with pytest.warns(HeliogradWarning, match="'b' lies on a bound"):
        fit = calibrate(line, Y, START, bounds={"b": (-math.inf, 1.5)})
    assert fit.estimates == pytest.approx({"a": (Y - 1.5 * X).mean(), "b": 1.5}, rel=1e-3)
    assert fit.intervals["b"][1] == 1.5


def test_a_start_on_a_bound_leaves_it():
    fit = calibrate(line, Y, {"a": 0, "b": 0}, bounds={"a": (0, 5), "b": (0, math.inf)})
    assert values(fit.estimates) == pytest.approx(np.polyfit(X, Y, 1)[::-1], rel=1e-3)


def refusing(p):
    if not isinstance(p["b"], jax.core.Tracer) and p["b"] > 1:
        raise InputError("b must be at most 1.")
    return line(p)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (line, {"sigma": 0.01}, "reduced chi-square"),
        (lambda p: p["a"] + p["b"] * (X + 50), {}, "hardly tell 'a' and 'b'"),
        (refusing, {}, "stopped at .* b = 1,"),
    ],
)
def test_a_doubtful_fit_warns(model, options, message):
    with pytest.warns(HeliogradWarning, match=message):
        calibrate(model, Y, START, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"model": lambda p: p["c"] + p["a"] * p["b"] * X, "start": START | {"c": 0}},
            "cannot tell 'a' and 'b' apart",
        ),
        ({"start": START | {"c": 1}}, "does not depend on 'c'"),
        ({"model": lambda p: line(p) * jnp.nan}, "not finite at the start"),
        ({"model": lambda p: p["a"] + jnp.sqrt(p["b"] - 0.5) * X}, "derivative by .*'b'"),
        ({"model": lambda p: p["a"] + np.exp(p["b"]) * X}, "jax.numpy"),
        ({"model": lambda p: line(p)[:, None]}, "one value for each measurement"),
        ({"measured": Y[:2]}, "more measurements than parameters"),
        ({"measured": np.where(X > 1, np.nan, Y)}, "4 of 8 places, first at index 4"),
        ({"measured": "log.csv"}, "numbers only"),
        ({"sigma": 0}, "sigma must be above 0"),
        ({"sigma": [1, 2]}, "fit measured"),
        ({"start": [0.5, 0.5]}, "must map the names"),
        ({"start": {"a": math.nan, "b": 1}}, "start of 'a'"),
        ({"bounds": {"bb": (0, 1)}}, "Did you mean 'b'"),
        ({"bounds": {"b": (1, 0)}}, "a lower and a higher"),
        ({"bounds": {"b": (1, 3)}}, "start of 'b' must be at least 1"),
        ({"level": 95}, "such as 0.95"),
        ({"seeds": 4}, "two or more"),
        ({"seeds": [1, 1]}, "different"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        calibrate(**{"model": line, "measured": Y, "start": START} | changes)


def test_an_unfinished_search_is_no_result():
    with pytest.raises(SolverError, match="max_evaluations"):
        calibrate(line, Y, START, max_evaluations=1)


@pytest.mark.slow
def test_the_example_recovers_what_it_hid(tmp_path):
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "calibration.py"))
    found = example["main"](tmp_path / "figure.png", small=True)
    for name, truth in example["TRUTH"].items():
        width = found[f"{name}_high"] - found[f"{name}_low"]
        assert abs(found[name] - truth) < width < 2 * abs(truth), name
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
