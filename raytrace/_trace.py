"""The tracer's entry points: replicates on all cores, each a compiled loop over chunks."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from heliograd._arrays import as_real, as_seed, ratio, whole_number
from heliograd._errors import InputError
from heliograd._parallel import map_on_cores
from heliograd.raytrace._edges import kernel_width
from heliograd.raytrace._replicate import Job, Plan, replicate
from heliograd.raytrace._results import Optics, error_of_mean, estimate, net_losses, summarise
from heliograd.raytrace._scene import Concentrator
from heliograd.raytrace._sun import AngleGrid, Sun
from heliograd.raytrace._targets import Polygon

REPLICATES = 16
_FEW_REPLICATES = 4  # for each of many traces, whose errors are pooled
MIN_RAYS, MAX_RAYS = 100, 10**10
MAX_BINS = 1000
_RAYS_PER_CELL = 64  # at least, so that no cell of a table over the sky stays empty


def trace(
    collector: Concentrator,
    sun: Sun | None = None,
    *,
    rays: int = 1_000_000,
    seed: int | Array = 0,
    bins_across: int = 36,
    bins_along: int = 10,
) -> Optics:
    """Trace sunlight through `collector` by non-sequential, multi-bounce Monte Carlo.

    `sun` defaults to a 4.65 mrad disc of 1,000 W/m2 on the optical axis. `rays`, 100 to 1e10, is
    rounded up to a multiple of 16, the number of replicates behind each standard error. The same
    `seed` gives the same result. Memory does not grow with `rays`.

    Works under `jax.jit`, `vmap` and `grad`; gradients include spillage, shadows and rims. New
    values compile nothing new, but new `rays` or bins do.
    """
    sun = _checked(collector, sun)
    plan = _plan(rays, REPLICATES, bins_along, bins_across)
    job = Job(collector, sun, as_seed(seed), jnp.zeros((), jnp.int32))
    tallies = map_on_cores(_renumbered, (job, plan), np.arange(REPLICATES, dtype=np.int32))
    return summarise(collector, sun, tallies, plan.rays * REPLICATES)


def trace_each(
    build: Callable[[Any, Any], tuple[Concentrator, Sun]],
    shared: Any,
    batch: Any,
    seeds: ArrayLike,
    *,
    rays: int,
    bins: tuple[int, int] = (1, 1),
    pooled: bool = False,
) -> Optics:
    """Trace `build(shared, item)` for each item along the leading axis of `batch` and `seeds`.

    `build` must be defined once, at module level. `rays` are for each item. Set `pooled` if the
    results are to be averaged, as over a year: the noise of their gradients then averages too,
    which allows a narrower edge kernel.
    """
    plan = _plan(rays, _FEW_REPLICATES, *bins)
    if pooled:
        plan = plan._replace(width=kernel_width(rays * np.shape(seeds)[0] // 2))
    return map_on_cores(_whole_trace, (build, shared, plan), (batch, seeds))


@final
class IncidenceModifier(eqx.Module):
    """Optical efficiency at each `angle` (rad) over that at normal incidence, cosine apart."""

    angle: Array
    value: Array
    standard_error: Array


def incidence_angle_modifier(
    collector: Concentrator,
    angles: ArrayLike,
    sun: Sun | None = None,
    *,
    rays: int = 250_000,
    seed: int | Array = 0,
) -> IncidenceModifier:
    """The modifier at the longitudinal `angles` (rad), end loss included, with `rays` for each.

    `sun` gives the shape and the transverse angle. Every angle uses the same rays.
    """
    angle = jnp.ravel(as_real(angles))
    Sun(longitudinal=angle)  # checks the range
    job = Job(collector, _checked(collector, sun), as_seed(seed), jnp.zeros((), jnp.int32))
    each = map_on_cores(_efficiencies, (job, _plan(rays, REPLICATES, 1, 1)), jnp.append(0.0, angle))
    value = ratio(each[1:].mean(axis=1), each[0].mean())
    return IncidenceModifier(angle, value, error_of_mean(ratio(each[1:], each[0]).T))


class SkyTable(NamedTuple):
    """Optics over every direction in front of the aperture, as means over cells of sun angles."""

    grid: AngleGrid
    shares: dict[str, Array]  # of the light on the aperture; with "absorbed" they sum to 1
    acceptance: Array
    replicates: Array  # the absorbed share in each, on a leading axis


def trace_sky(
    collector: Concentrator, counts: tuple[int, int], *, rays: int, seed: int | Array
) -> SkyTable:
    """Trace all directions at once. `counts` are the cells in a right angle, transverse first."""
    folded = jax.eval_shape(collector._scene).symmetric
    rows, columns = (count * (2 - half) for count, half in zip(counts, folded, strict=True))
    grid, rays = AngleGrid((rows, columns), folded), max(rays, _RAYS_PER_CELL * rows * columns)
    job = Job(collector, _checked(collector, Sun(grid)), as_seed(seed), jnp.zeros((), jnp.int32))
    plan, numbers = _plan(rays, _FEW_REPLICATES, 1, 1), np.arange(_FEW_REPLICATES, dtype=np.int32)
    return SkyTable(grid, *_by_cell(map_on_cores(_renumbered, (job, plan), numbers), collector))


@eqx.filter_jit
def _by_cell(tallies: dict[str, Array], collector: Concentrator) -> tuple[Any, Array, Array]:
    sums = {name: each.mean(axis=0) for name, each in tallies.items()}
    # Each cell's own input is the light that came through in it, scaled to the stated aperture.
    scene = collector._scene()
    window = scene.targets[0]
    scale = scene.aperture_area / window.area if isinstance(window, Polygon) else 1.0
    incident = sums["entered"] * scale
    fates = net_losses(sums, sums["entered"] + sums["outside"] - incident)
    shares = {
        name: ratio(x, incident) for name, x in (fates | {"absorbed": sums["absorbed"]}).items()
    }
    shares["spillage"] += incident == 0
    each = ratio(tallies["absorbed"], tallies["entered"] * scale)
    return shares, ratio(sums["accepted"], sums["entered"]), each


def _checked(collector: Any, sun: Any) -> Sun:
    sun = Sun() if sun is None else sun
    if not isinstance(collector, Concentrator) or not isinstance(sun, Sun):
        raise InputError(
            "Give a concentrator, such as a Trough, and then a Sun; got "
            f"{type(collector).__name__} and {type(sun).__name__}."
        )
    single = (collector._parameters(), sun.dni, sun.transverse, sun.longitudinal)
    if any(jnp.ndim(value) for value in jax.tree.leaves(single)):
        raise InputError("One trace takes one design and one sun. Use jax.vmap for arrays of them.")
    collector._check_tangents(sun)
    return sun


def _plan(rays: int, replicates: int, along: int, across: int) -> Plan:
    count = math.ceil(whole_number("rays", rays, MIN_RAYS, MAX_RAYS) / replicates)
    if count >= 2**31:
        raise InputError(f"rays must be below {replicates * 2**31:,} here; got {rays:,}.")
    bins = (
        whole_number("bins_along", along, 1, MAX_BINS),
        whole_number("bins_across", across, 1, MAX_BINS),
    )
    return Plan(count, bins, kernel_width(count * replicates))


def _renumbered(shared: tuple[Job, Plan], number: Array) -> dict[str, Array]:
    return replicate(shared[0]._replace(number=number), shared[1])


def _whole_trace(fixed: tuple[Callable, Any, Plan], item: tuple[Any, Array]) -> Optics:
    build, shared, plan = fixed
    collector, sun = build(shared, item[0])
    tallies = jax.lax.map(
        lambda number: replicate(Job(collector, sun, item[1], number), plan),
        jnp.arange(_FEW_REPLICATES, dtype=jnp.int32),
    )
    return summarise(collector, sun, tallies, plan.rays * _FEW_REPLICATES)


def _efficiencies(shared: tuple[Job, Plan], angle: Array) -> Array:
    """Each replicate's optical efficiency at one longitudinal angle."""
    job, plan = shared
    job = eqx.tree_at(lambda old: old.sun.longitudinal, job, angle)

    def one(number: Array) -> Array:
        tallies = _renumbered((job, plan), number)
        return estimate(job.collector._scene(), job.sun, tallies, plan.rays).optical_efficiency

    return jax.lax.map(one, jnp.arange(REPLICATES, dtype=jnp.int32))
