"""Arithmetic whose gradients stay finite."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd._arrays import ratio

slopes = jax.jit(jax.grad(lambda top, bottom, weight: weight * ratio(top, bottom), (0, 1)))


@given(st.integers(-30, 15), st.sampled_from([0.0, 0.25, 3.0]), st.sampled_from([0.0, 2.0]))
def test_a_ratio_has_its_gradient_however_small_its_terms(exponent, share, weight):
    """The last light of a ray in a cavity can be all that a cell of a table loses."""
    bottom = np.float32(10.0**exponent)
    found = np.array(slopes(share * bottom, bottom, weight), float) * float(bottom)
    assert found == pytest.approx([weight, -weight * share], rel=1e-5)


def test_a_ratio_over_nothing_is_zero_with_no_slope():
    assert ratio(2.0, 0.0) == 0
    assert slopes(2.0, 0.0, 1.0) == (0, 0)
