"""Compiling takes most of these tests' time, so they keep to a few shapes and share them."""

import jax
import numpy as np
import pytest

from heliograd.thermal import Fluid


@pytest.fixture(scope="module", autouse=True)
def _compile_quickly():
    """Halves the time to compile, and makes long runs much slower."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


@pytest.fixture(scope="session")
def constant_fluid():
    """Make a fluid of constant properties, with as many rows as the built-in ones."""

    def make(density=1000.0, specific_heat=2000.0, conductivity=0.1, viscosity=1e-3):
        values = density, specific_heat, conductivity, viscosity
        return Fluid(np.linspace(200, 1000, 33), *(np.full(33, value) for value in values))

    return make


class Derivatives:
    """Gradients and central differences of the mean of each column of `outputs(values)`.

    The differences share the gradients' compilation, unless `outputs` is `compiled` already.
    """

    def __init__(self, outputs, names, values, compiled=False):
        self.names, self.values, self.plain = names, values, outputs if compiled else None
        self.both = jax.jit(
            jax.value_and_grad(lambda values, weights: (outputs(values) @ weights).mean()),
            compiler_options={"xla_backend_optimization_level": 0},
        )

    def _arguments(self, output, changes):
        values = {name: np.float32(value) for name, value in (self.values | changes).items()}
        return values, np.float32([name in output.split() for name in self.names])

    def _value(self, output, changes):
        values, weights = self._arguments(output, changes)
        if self.plain:
            return (np.asarray(self.plain(values), float) @ weights).mean()
        return float(self.both(values, weights)[0])

    def gradient(self, output, **changes):
        slopes = self.both(*self._arguments(output, changes))[1]
        return {name: float(slope) for name, slope in slopes.items()}

    def difference(self, output, name, step, **changes):
        middle = (self.values | changes)[name]
        up, down = (self._value(output, changes | {name: middle + d}) for d in (step, -step))
        return (up - down) / (2 * step)

    def finite(self, **changes):
        slopes = self.gradient(" ".join(self.names), **changes)
        return np.isfinite(list(slopes.values())).all()


@pytest.fixture(scope="session")
def derivatives():
    return Derivatives


@pytest.fixture
def compilations(caplog):
    """Call it for the compilations since `caplog` was last cleared."""
    with jax.log_compiles():
        yield lambda: [line for line in caplog.messages if line.startswith("Compiling")]
