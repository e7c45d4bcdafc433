"""The loss of a row of evacuated tubes."""

from typing import final

import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, check_range, real
from heliograd.thermal.common import check_kind, check_singles
from heliograd.thermal.receivers._loss_models import Losses
from heliograd.thermal.receivers._losses import loss_paths
from heliograd.thermal.receivers._receiver import Ambient, Receiver


@final
class EvacuatedLoss(Losses):
    """A row of evacuated tubes, each with Forristall's radial balance as in `heat_loss`.

    Give a solver the sunlight that all their glass absorbs, as `glass_absorbed`.

    Attributes:
        tube: One absorber in its glass. For a flat fin, which loses heat from both faces, it is
            the tube of the same perimeter.
        count: The number of tubes side by side, at least 1.
        manifold: Each tube's share of the manifold's loss, per metre of it, W/(m K). It is taken
            at the absorber's temperature.
    """

    tube: Receiver
    count: Real = real()
    manifold: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_kind("tube", self.tube, Receiver)
        check_singles("row of tubes", self)
        check_range("The number of tubes", self.count, 1)
        check_range("The manifold's loss", self.manifold, 0, unit="W/(m K)")

    def _paths(
        self, receiver: Receiver, surface: Array, ambient: Ambient, sun: Array
    ) -> dict[str, Array]:
        one = loss_paths(self.tube, surface, ambient, sun / self.count)
        paths = {
            "radiation": jnp.where(one.converged, one.radiation, jnp.nan),
            "convection": one.convection,
            "manifold": one.brackets + self.manifold * (surface - ambient.temperature),
        }
        return {name: self.count * loss for name, loss in paths.items()}
