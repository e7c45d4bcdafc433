"""A control variate for boundary terms, which takes most of their noise and bias away.

An edge's term is the light on one side less the light on the other. In a cavity the two are large
and nearly equal. But the power that sets out on a flight is the same on both sides of any edge
that the flight meets, so its own term, the sway, is zero in the mean. Each fate gives up its usual
share of that sway. A replicate takes those shares from the others, which keeps it unbiased.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import ratio
from heliograd.raytrace.light import one_sided
from heliograd.raytrace.tracer._rays import Boundary

# Light near an edge fares far better on a flight that is aimed at the absorber than on another that
# falls. On one that rises, it is taken to spill.
_FLIGHTS = "aimed", "falling"
_ESCAPES = "spillage", "end_loss", "blocking", "shading"
_TAKEN = "mirror_absorption", "mirror_soiling", "glass_soiling", "glass_reflection"
_BLUR = 0.15  # of each angle's range


def near_edges(
    boundary: Boundary, parts: dict[str, Array], entered: Array, width: Array
) -> dict[str, Array]:
    """Each ray's part in the tallies that `steadied` needs, given its `parts` in the usual ones."""
    outcomes: dict[str, Any] = {name: parts[name] for name in ("arriving", "accepted")}
    outcomes |= {"escaped": sum(parts.get(x, 0) for x in _ESCAPES), "held": jnp.abs(boundary.held)}
    nearness = one_sided(boundary.margin, width) ** 2 * entered
    more = {"rising sway": boundary.sways[2] * entered}
    for flights, sway, own in zip(
        _FLIGHTS, boundary.sways[:2], (boundary.held > 0, boundary.held < 0), strict=True
    ):
        more |= {f"{flights} {n}": stop_gradient(x * nearness * own) for n, x in outcomes.items()}
        more[f"{flights} sway"] = sway * entered
    return more


@eqx.filter_jit
def steadied(
    sums: dict[str, Array], changes: dict[str, Array], replicates: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The usual tallies and their derivatives, for runs of so many `replicates` of one sun."""

    def of_others(name: str) -> Array:
        runs = sums[name].reshape(-1, replicates, *sums[name].shape[1:])
        others = jnp.maximum(runs.sum(axis=1, keepdims=True) - runs, 0).reshape(sums[name].shape)
        return _blurred(others) if others.ndim == 3 else others

    def split(share: Array, names: tuple[str, ...]) -> dict[str, Array]:
        sizes = {name: of_others(name) for name in names if name in sums}
        return {name: share * ratio(size, sum(sizes.values())) for name, size in sizes.items()}

    usual = {name: change for name, change in changes.items() if " " not in name}
    usual["spillage"] -= changes["rising sway"]
    for flights in _FLIGHTS:
        arriving, accepted, escaped = (
            ratio(of_others(f"{flights} {name}"), of_others(f"{flights} held"))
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
        usual |= {n: usual[n] - share * changes[f"{flights} sway"] for n, share in shares.items()}
    return {name: sums[name] for name in usual}, usual


def _blurred(cells: Array) -> Array:
    """Tallies over the sky, each pooled with those of its wide neighbourhood.

    At a sharp acceptance angle all of a cell's rays lie on one side of an edge. Its sway is then
    the very term that is wanted, and cancels only with that of the next cells, at the same share.
    """
    shares = (np.arange(count) / count for count in cells.shape[1:])
    rows, columns = (np.exp(-0.5 * ((x[:, None] - x) / _BLUR) ** 2) for x in shares)
    return jnp.einsum("ij,njk,kl->nil", rows, cells, columns)
