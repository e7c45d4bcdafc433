"""The physics that is built around a network.

Stored weights mean something only with the form that they were trained in. So a form's
arithmetic never changes: a better one gets a new `version`, and the old one stays.
"""

import abc
from collections.abc import Callable
from typing import ClassVar, final

import jax
import jax.numpy as jnp
from jax import Array

from heliograd.datasets import Range

Arrays = dict[str, Array]
Network = Callable[[Array], Array]
BINS, BINS_ALONG = 36, 10  # of an LCR


class Form(abc.ABC):
    """Closed forms that a network corrects. Arrays may have any leading axes."""

    name: ClassVar[str]
    version: ClassVar[int] = 1
    ranges: ClassVar[dict[str, Range]] = {}  # the inputs, and the widest domain that suits them
    outputs: ClassVar[tuple[str, ...]] = ()

    @abc.abstractmethod
    def corrections(self, spread: Arrays) -> int:
        """How many numbers the network returns."""

    @abc.abstractmethod
    def prepare(self, inputs: Arrays, scale: Callable[[Arrays], Arrays]) -> Arrays:
        """The network's `features`, and all else that its weights do not affect.

        `scale` maps inputs to [-1, 1] over the model's domain.
        """

    @abc.abstractmethod
    def finish(self, network: Network, prepared: Arrays, spread: Arrays) -> Arrays:
        """The outputs. `spread` holds each one's mean and deviation in the training data."""

    def error_scale(self, name: str, values: Arrays, prepared: Arrays, spread: Arrays) -> Array:
        """The error in the output `name` that counts as one, where the outputs have `values`."""
        return spread[name][1]

    def unmirrored(self, features: Array) -> Array:
        """One row of features for each sample."""
        return features

    def residual(self, inputs: Arrays, outputs: Arrays) -> Array | None:
        """For a single output that closes a balance, by how much it fails to, in its own unit."""
        return None


@final
class Plain(Form):
    """No physics: standardised outputs of scaled inputs, for any dataset."""

    name = "plain"

    def corrections(self, spread: Arrays) -> int:
        return sum(both.size // 2 for both in spread.values())

    def prepare(self, inputs: Arrays, scale: Callable[[Arrays], Arrays]) -> Arrays:
        return {"features": columns(*scale(inputs).values())}

    def finish(self, network: Network, prepared: Arrays, spread: Arrays) -> Arrays:
        raw, start, outputs = network(prepared["features"]), 0, {}
        for name in sorted(spread):
            mean, deviation = spread[name]
            part = raw[..., start : start + mean.size]
            outputs[name] = mean + deviation * part.reshape(*raw.shape[:-1], *mean.shape)
            start += mean.size
        return outputs


def columns(*values: Array) -> Array:
    """`values`, broadcast together and stacked on a last axis."""
    return jnp.stack(jnp.broadcast_arrays(*values), axis=-1)


def broadcast(inputs: Arrays) -> Arrays:
    """`inputs`, broadcast to one shape."""
    return dict(zip(inputs, jnp.broadcast_arrays(*inputs.values()), strict=True))


def logit(share: Array, margin: float = 1e-4) -> Array:
    """The logit of `share`, drawn in by `margin` so that it stays finite at 0 and 1."""
    share = margin + (1 - 2 * margin) * jnp.clip(share, 0, 1)
    return jnp.log(share) - jnp.log1p(-share)


def logit_shift(share: Array, correction: Array) -> Array:
    """`share` moved by `correction` on the logistic scale, so that it stays within [0, 1]."""
    return jax.nn.sigmoid(logit(share) + correction)
