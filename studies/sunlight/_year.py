"""What becomes of a year's sunlight before it reaches the absorber."""

import dataclasses
import math
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from heliograd.studies.plans import Engine, Evidence, OpticsPlan
from heliograd.studies.sunlight._table import Fates, fates_and_error, on_tilted, under_diffuse
from heliograd.studies.sunlight._tracking import Mount, Sky, View, view_of


class Sunlight(NamedTuple):
    """For each weather step, in W per m2 of aperture.

    The fates, "absorbed" among them, sum to the `light`: the "beam", and unless the collector
    focuses it, the "sky" and the "ground".
    """

    light: dict[str, Array]
    fates: Fates
    error: Array  # the standard error of the sum of "absorbed"
    incidence: Array | None = None  # rad; a right angle when no beam meets the aperture


class Gaps(NamedTuple):
    """The gaps between collectors in line, as lengths in m."""

    width: Array
    mean_path: Array  # from the mirror to the focus
    mirror_per_gap: Array


@final
class SunlightPlan(eqx.Module):
    """A collector on its mount under a series of weather."""

    mount: Mount
    sky: Sky
    step: float = eqx.field(static=True)  # s
    beam: OpticsPlan | None  # None where the table for diffuse light serves the beam too
    diffuse: OpticsPlan | None = None  # its table covers the whole sky
    albedo: Array | None = None
    gaps: Gaps | None = None

    def run(self, engine: Engine) -> tuple[Sunlight, Evidence]:
        diffuse, first = (None, {}) if self.diffuse is None else self.diffuse.run(engine)
        beam, second = (diffuse, {}) if self.beam is None else self.beam.run(engine)
        evidence = {"optics": first.get("optics", []) + second.get("optics", [])}
        # The tables take the place of their plans, so that all geometries share one compilation.
        tabulated = dataclasses.replace(self, beam=beam, diffuse=diffuse)
        return _through_the_year(tabulated, engine.optics is not None), evidence


@eqx.filter_jit
def _through_the_year(year: Any, coarse: bool) -> Sunlight:
    mount, sky = year.mount, year.sky
    with jax.default_matmul_precision("highest"):
        view = view_of(mount, sky, year.step, coarse)
    light = {"beam": (beam := sky.dni * view.cosine)}
    fates, error = year.beam.fates(beam * view.unstowed * view.unshaded, view, mount, sky)
    if year.diffuse is not None:
        isotropic = view.tilt, sky.dhi, sky.ghi * year.albedo
        light["sky"], light["ground"] = on_tilted(*isotropic)
        seen = under_diffuse(year.diffuse, mount.sloping, *isotropic)
        more, spread = fates_and_error(year.diffuse, lambda values: view.unstowed * seen(values))
        # The errors add in full, since both may come from one table.
        fates, error = jax.tree.map(jnp.add, (fates, error), (more, spread))
    if year.gaps is not None:
        lost = fates["absorbed"] * _into_gaps(year.gaps, view)
        fates["absorbed"] -= lost
        fates["end_loss"] = fates.get("end_loss", 0.0) + lost
    fates["stow"] = sum(light.values()) * (1 - view.unstowed)
    fates["row_shading"] = beam * view.unstowed * (1 - view.unshaded)
    incidence = jnp.arccos(jax.lax.stop_gradient(jnp.minimum(view.cosine, 1)))
    return Sunlight(light, fates, error, jnp.minimum(incidence, math.pi / 2))


def _into_gaps(gaps: Gaps, view: View) -> Array:
    """The share of the focused light that drifts along the axis into a gap."""
    drift = (view.weight * gaps.mean_path * jnp.tan(jnp.abs(view.longitudinal))).sum(axis=0)
    return jnp.minimum(jnp.minimum(drift, gaps.width) / gaps.mirror_per_gap, 1)
