"""What becomes of a year's sunlight before it reaches the absorber."""

import dataclasses
import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import Real, as_real, is_traced
from heliograd.datasets import Weather
from heliograd.raytrace import DiffuseSky, LinearFresnel, MeshCollector, Sun, Tower, Trough
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.studies._collector import build_sun_shape
from heliograd.studies._datasheet import Datasheet, build_datasheet
from heliograd.studies._engine import Engine
from heliograd.studies._families import FOCUSING, sizes_of
from heliograd.studies._paths import PATH_RAYS, PathTable, path_table
from heliograd.studies._reader import Reader
from heliograd.studies._table import (
    SKY_RAYS,
    OpticsTable,
    fates_and_error,
    on_tilted,
    optics_table,
    sky_table,
    under_beam,
    under_diffuse,
)
from heliograd.studies._trace import checked_sampling
from heliograd.studies._tracking import STEEPEST, Mount, Sky, build_mount, view_of

_TRACKED_NODES = np.linspace(0, STEEPEST, 31)
_FIXED_NODES = 81, 16  # transverse, longitudinal
_FIXED_RAYS = 5_000_000
_OF_A_TRACE = (
    *("mirror.slope_error_mrad", "mirror.specularity_error_mrad", "tracking.error_mrad"),
    *("absorber.offset_x_m", "absorber.offset_z_m"),
)


class Sunlight(NamedTuple):
    """For each weather step, in W per m2 of aperture.

    The fates, "absorbed" among them, sum to the `light`: the "beam", and unless the collector
    focuses it, the "sky" and the "ground".
    """

    light: dict[str, Array]
    fates: dict[str, Array]
    incidence: Array  # rad; a right angle when no beam meets the aperture
    error: Array  # the standard error of the sum of "absorbed"


class _Diffuse(NamedTuple):
    """A table over the whole sky, and the W/m2 on planes that face the sky and the ground."""

    table: OpticsTable
    sky: Any
    ground: Any


class _Gaps(NamedTuple):
    """The gaps between collectors in line, as lengths in m."""

    width: Real
    mean_path: Real  # from the mirror to the focus
    mirror_per_gap: Real


def sunlight_of(
    read: Reader,
    collector: Any,
    weather: Weather,
    engine: Engine,
    rays: int | None,
    seed: int | Array,
) -> Sunlight:
    """The light and its fates, by the case's datasheet or else by a table of optics."""
    mount = build_mount(read, *sizes_of(collector)[-2:])
    if mount.spacing is not None and not is_traced(mount.spacing) and mount.spacing < 0.5:
        raise read.error(
            "field.row_spacing_m is less than half the aperture's width, so the rows collide. "
            "Give the distance from axis to axis."
        )
    tracks, trough = mount.mode != "fixed", isinstance(collector, Trough)
    in_line = read("loop.collectors_in_line") if trough else 1
    if "field.area_m2" not in read.case and in_line > read("loop.collectors") * read("field.loops"):
        raise read.error("loop.collectors_in_line is more than the field has. Lower it.")
    optics: Datasheet | OpticsTable | PathTable | None
    optics = build_datasheet(read, in_line) if trough else None
    diffuse = gaps = None
    if not isinstance(collector, FOCUSING):
        optics = sky_table(
            collector, engine, checked_sampling(rays, seed, SKY_RAYS), seed, not tracks
        )
        diffuse = _Diffuse(optics, weather.dhi, weather.ghi * read("field.albedo"))
    if isinstance(optics, Datasheet):
        if not tracks:
            raise read.error(
                "a [datasheet] holds for a trough that tracks the sun. Choose another "
                "tracking.mode, or take the datasheet out to have the optics traced."
            )
        engine.ran["optics"] = "datasheet"
        read.used -= {
            *_OF_A_TRACE,
            *["mirror.reflectance"] * ("datasheet.optical_efficiency" in read.case),
        }
    elif trough or tracks:
        sun = Sun(build_sun_shape(read))
        if isinstance(sun.shape, DiffuseSky):
            raise read.error('sun.shape = "diffuse" is no shape for a year\'s sun. Choose another.')
        if in_line > 1:
            collector = dataclasses.replace(collector, length=in_line * collector.length)
        if isinstance(collector, Tower | LinearFresnel):
            place = weather.latitude, mount.mode == "east-west"
            count = checked_sampling(rays, seed, PATH_RAYS)
            optics = path_table(collector, sun, engine, place, count, seed)
        else:
            count = checked_sampling(rays, seed, DEFAULT_RAYS if tracks else _FIXED_RAYS)
            nodes = _nodes(mount, collector)
            optics = optics_table(collector, sun, engine, *nodes, count, seed, True)
    checked_sampling(rays, seed)
    if in_line > 1:
        width, focal = (read(f"concentrator.{n}_m") for n in ("aperture_width", "focal_length"))
        length = read("concentrator.length_m") * in_line / (in_line - 1)
        gaps = _Gaps(read("loop.gap_m"), focal + width**2 / (48 * focal), length)
    sky = Sky(*(getattr(weather, name) for name in Sky._fields))
    # As arrays, since a plain float would be compiled in.
    numbers = jax.tree.map(as_real, (mount, sky, weather.dni, optics, gaps, diffuse))
    return _through_the_year(weather.step, engine.ran["optics"] == "surrogate", *numbers)


def _nodes(mount: Mount, collector: Any) -> tuple[Array | np.ndarray, np.ndarray]:
    """The table's transverse and longitudinal angles. Only a mesh differs from end to end."""
    if mount.mode != "fixed":
        nodes = _TRACKED_NODES
        if isinstance(collector, MeshCollector):
            nodes = np.append(-nodes[:0:-1], nodes)
        return np.zeros(1), nodes * (mount.mode != "two-axis")
    # The nodes crowd within the acceptance angle, where all the light is gained.
    scale = jax.lax.stop_gradient(collector.absorber.diameter / collector.aperture_width)
    reach = jnp.arcsinh(STEEPEST / scale) * np.linspace(-1, 1, _FIXED_NODES[0])
    return scale * jnp.sinh(reach), np.linspace(0, STEEPEST, _FIXED_NODES[1])


@eqx.filter_jit
def _through_the_year(
    step: float,
    briefly: bool,
    mount: Mount,
    sky: Sky,
    dni: Array,
    optics: Datasheet | OpticsTable | PathTable,
    gaps: _Gaps | None,
    diffuse: _Diffuse | None,
) -> Sunlight:
    with jax.default_matmul_precision("highest"):
        view = view_of(mount, sky, step, briefly)
    beam, along = dni * view.cosine, jnp.abs(view.longitudinal)
    focused, light = beam * view.working * view.lit, {"beam": beam}

    if isinstance(optics, Datasheet):
        fates = {name: focused * share for name, share in optics.shares(along[0]).items()}
        error = jnp.zeros(())
    elif isinstance(optics, PathTable):
        along_paths = optics.toward(sky.sun, sky.latitude)
        fates, error = fates_and_error(optics.table, lambda values: focused * along_paths(values))
    elif mount.mode == "two-axis":  # every node is the same angle
        fates, error = fates_and_error(optics, lambda values: focused * values.mean())
    else:
        seen = under_beam(optics, view.transverse, view.longitudinal)
        fates, error = fates_and_error(
            optics, lambda values: focused * (view.weight * seen(values)).sum(axis=0)
        )
    if diffuse is not None:
        table, even = diffuse.table, (view.tilt, diffuse.sky, diffuse.ground)
        light |= dict(zip(("sky", "ground"), on_tilted(*even), strict=True))
        taken = under_diffuse(table, mount.sloping, *even)
        more, spread = fates_and_error(table, lambda values: view.working * taken(values))
        # The errors add in full, since both may come from one table.
        fates, error = jax.tree.map(jnp.add, (fates, error), (more, spread))
    if gaps is not None:
        drift = (view.weight * gaps.mean_path * jnp.tan(along)).sum(axis=0)
        lost = fates["absorbed"] * jnp.minimum(
            jnp.minimum(drift, gaps.width) / gaps.mirror_per_gap, 1
        )
        fates["absorbed"] -= lost
        fates["end_loss"] = fates.get("end_loss", 0.0) + lost
    fates["stow"] = sum(light.values()) * (1 - view.working)
    fates["row_shading"] = beam * view.working * (1 - view.lit)
    incidence = jnp.arccos(jax.lax.stop_gradient(jnp.minimum(view.cosine, 1)))
    return Sunlight(light, fates, jnp.minimum(incidence, math.pi / 2), error)
