"""What becomes of a year's beam before it reaches the absorber."""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd.datasets import Weather
from heliograd.raytrace import Sun, Trough
from heliograd.studies._collector import build_sun_shape, build_trough
from heliograd.studies._datasheet import Datasheet, build_datasheet
from heliograd.studies._engine import Engine
from heliograd.studies._reader import Reader
from heliograd.studies._table import OpticsTable, look_up, optics_table
from heliograd.studies._trace import checked_sampling
from heliograd.studies._tracking import STEEPEST, Mount, Sky, build_mount, view_of

_TRACKED_NODES = np.linspace(0, STEEPEST, 31)
_FIXED_NODES = 81, 16  # transverse, longitudinal
_FIXED_RAYS = 5_000_000


class Sunlight(NamedTuple):
    """For each weather step, in W per m2 of aperture. The fates, "absorbed" too, sum to `beam`."""

    beam: Array
    fates: dict[str, Array]
    incidence: Array  # rad; a right angle when no beam meets the aperture
    error: Array  # the standard error of the sum of "absorbed"


class _Gaps(NamedTuple):
    """The gaps between collectors in line, as lengths in m."""

    width: Real
    mean_path: Real  # from the mirror to the focus
    mirror_per_gap: Real


def sunlight_of(
    read: Reader, weather: Weather, engine: Engine, rays: int | None, seed: int | Array
) -> Sunlight:
    """The beam and its fates, by the case's datasheet or else by a table of optics."""
    mount, in_line = build_mount(read), read("loop.collectors_in_line")
    if mount.spacing is not None and not is_traced(mount.spacing) and mount.spacing < 0.5:
        raise read.error(
            "field.row_spacing_m is less than half the aperture's width, so the rows collide. "
            "Give the distance from axis to axis."
        )
    fixed = mount.mode == "fixed"
    count = checked_sampling(rays, seed, *[_FIXED_RAYS] * fixed)
    optics: Datasheet | OpticsTable | None = build_datasheet(read, in_line)
    if optics is None:
        collector, sun = build_trough(read, in_line), Sun(build_sun_shape(read))
        optics = optics_table(collector, sun, engine, *_nodes(mount, collector), count, seed)
    elif fixed:
        raise read.error(
            "a [datasheet] holds for a trough that tracks the sun. Choose another tracking.mode, "
            "or take the datasheet out to have the optics traced."
        )
    else:
        engine.ran["optics"] = "datasheet"
    gaps = None
    if in_line > 1:
        width, focal = (read(f"concentrator.{n}_m") for n in ("aperture_width", "focal_length"))
        length = read("concentrator.length_m") * in_line / (in_line - 1)
        gaps = _Gaps(read("loop.gap_m"), focal + width**2 / (48 * focal), length)
    sky = Sky(*(getattr(weather, name) for name in Sky._fields))
    # As arrays, since a plain float would be compiled in.
    numbers = jax.tree.map(as_real, (mount, sky, weather.dni, optics, gaps))
    return _through_the_year(weather.step, *numbers)


def _nodes(mount: Mount, collector: Trough) -> tuple[Array | np.ndarray, np.ndarray]:
    """The table's transverse and longitudinal angles. A trough is the same from either end."""
    if mount.mode != "fixed":
        return np.zeros(1), _TRACKED_NODES * (mount.mode != "two-axis")
    # The nodes crowd within the acceptance angle, where all the light is gained.
    scale = jax.lax.stop_gradient(collector.absorber.diameter / collector.aperture_width)
    reach = jnp.arcsinh(STEEPEST / scale) * np.linspace(-1, 1, _FIXED_NODES[0])
    return scale * jnp.sinh(reach), np.linspace(0, STEEPEST, _FIXED_NODES[1])


@eqx.filter_jit
def _through_the_year(
    step: float,
    mount: Mount,
    sky: Sky,
    dni: Array,
    optics: Datasheet | OpticsTable,
    gaps: _Gaps | None,
) -> Sunlight:
    with jax.default_matmul_precision("highest"):
        view = view_of(mount, sky, step)
    beam, along = dni * view.cosine, jnp.abs(view.longitudinal)
    focused = beam * view.working * view.lit

    def averaged(values: Array) -> Array:
        assert isinstance(optics, OpticsTable)
        if mount.mode == "two-axis":  # every node is the same angle
            return jnp.full_like(beam, values.mean())
        return (view.weight * look_up(optics, values, view.transverse, along)).sum(axis=0)

    if isinstance(optics, Datasheet):
        shares, error = optics.shares(along[0]), jnp.zeros(())
    else:
        names, stacked = sorted(optics.shares), jnp.stack(jax.tree.leaves(optics.shares))
        shares = dict(zip(names, jax.lax.map(averaged, stacked), strict=True))
        weights = jax.grad(lambda values: (focused * averaged(values)).sum())(optics.error)
        error = jnp.linalg.norm(jax.lax.stop_gradient(weights * optics.error))
    if gaps is not None:
        drift = (view.weight * gaps.mean_path * jnp.tan(along)).sum(axis=0)
        lost = shares["absorbed"] * jnp.minimum(
            jnp.minimum(drift, gaps.width) / gaps.mirror_per_gap, 1
        )
        shares["absorbed"] -= lost
        shares["end_loss"] = shares.get("end_loss", 0.0) + lost
    fates = {name: focused * share for name, share in shares.items()} | {
        "stow": beam * (1 - view.working),
        "row_shading": beam * view.working * (1 - view.lit),
    }
    incidence = jnp.arccos(jax.lax.stop_gradient(jnp.minimum(view.cosine, 1)))
    return Sunlight(beam, fates, jnp.minimum(incidence, math.pi / 2), error)
