"""A control variate for boundary terms, which takes most of their noise and bias away.

An edge's term is the light on one side less the light on the other. In a cavity the two are large
and nearly equal. But the power that sets out on a flight is the same on both sides of any edge
that the flight meets, so its own term is zero in the mean: that is the control variate. Each fate
gives up its usual share of it. A replicate takes those shares from the others, to stay unbiased.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import ratio
from heliograd.raytrace.light import one_sided
from heliograd.raytrace.tracer._rays import Boundary, Rays

# Light near an edge fares far better on a flight that is aimed at the absorber than on another that
# falls. On one that rises, it is taken to spill.
_FLIGHTS = "aimed", "falling"
_ESCAPES = "spillage", "end_loss", "blocking", "shading"
_TAKEN = "mirror_absorption", "mirror_soiling", "glass_soiling", "glass_reflection"
_BLUR = 0.15  # of each angle's range


def after_flight(rays: Rays, margin: Array, factor: Array, aimed: Array | bool) -> Boundary:
    """The rays' `boundary` after a flight with that least `margin` and that `edge_factor`."""
    old, rising = rays.boundary, rays.direction.z > 0
    assert old is not None
    power, astray = stop_gradient(rays.weights.power), jnp.logical_not(aimed)
    kinds = aimed, astray & ~rising, astray & rising
    at_edge = jnp.where(margin < old.margin, power * kinds[0] - power * kinds[1], old.power)
    pairs = zip(old.variates, kinds, strict=True)
    return Boundary(margin, at_edge, tuple(x + (factor - 1) * (power * own) for x, own in pairs))


def control_tallies(
    boundary: Boundary, parts: dict[str, Array], entered: Array, width: Array
) -> dict[str, Array]:
    """Each ray's part in the tallies of the control variate, from its `parts` in the usual ones."""
    outcomes: dict[str, Any] = {name: parts[name] for name in ("arriving", "accepted")}
    outcomes["escaped"] = sum(parts.get(name, 0) for name in _ESCAPES)
    outcomes["power"] = jnp.abs(boundary.power)
    nearness = one_sided(boundary.margin, width) ** 2 * entered
    more = {"rising variate": boundary.variates[2] * entered}
    kinds = boundary.power > 0, boundary.power < 0
    for flights, variate, own in zip(_FLIGHTS, boundary.variates[:2], kinds, strict=True):
        more |= {f"{flights} {n}": stop_gradient(x * nearness * own) for n, x in outcomes.items()}
        more[f"{flights} variate"] = variate * entered
    return more


@eqx.filter_jit
def with_control_variate(
    sums: dict[str, Array], changes: dict[str, Array], replicates: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The usual tallies and their derivatives, for runs of so many `replicates` of one sun."""

    def of_others(name: str) -> Array:
        runs = sums[name].reshape(-1, replicates, *sums[name].shape[1:])
        others = jnp.maximum(runs.sum(axis=1, keepdims=True) - runs, 0).reshape(sums[name].shape)
        return _pooled(others) if others.ndim == 3 else others

    def split(share: Array, names: tuple[str, ...]) -> dict[str, Array]:
        sizes = {name: of_others(name) for name in names if name in sums}
        return {name: share * ratio(size, sum(sizes.values())) for name, size in sizes.items()}

    usual = {name: change for name, change in changes.items() if " " not in name}
    usual["spillage"] -= changes["rising variate"]
    for flights in _FLIGHTS:
        arriving, accepted, escaped = (
            ratio(of_others(f"{flights} {name}"), of_others(f"{flights} power"))
            for name in ("arriving", "accepted", "escaped")
        )
        shares = {
            "arriving": arriving,
            "absorbed": arriving * ratio(of_others("absorbed"), of_others("arriving")),
            "accepted": accepted,
            "reflections": accepted * ratio(of_others("reflections"), of_others("accepted")),
        }
        shares |= split(escaped, _ESCAPES)
        shares |= split(1 - arriving - escaped, (*_TAKEN, "glass_absorption", "attenuation"))
        variate = changes[f"{flights} variate"]
        usual |= {name: usual[name] - share * variate for name, share in shares.items()}
    return {name: sums[name] for name in usual}, usual


def _pooled(cells: Array) -> Array:
    """Tallies over the sky, each pooled with those of its wide neighbourhood.

    At a sharp acceptance angle all of a cell's rays lie on one side of an edge. Its variate is
    then the very term that is wanted, and cancels only with that of the next cells, at one share.
    """
    shares = (np.arange(count) / count for count in cells.shape[1:])
    rows, columns = (np.exp(-0.5 * ((x[:, None] - x) / _BLUR) ** 2) for x in shares)
    return jnp.einsum("ij,njk,kl->nil", rows, cells, columns)
