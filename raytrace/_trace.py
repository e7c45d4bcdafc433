"""The tracer's entry points: replicates on all cores, each a compiled loop over chunks."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.typing import ArrayLike

from heliograd._arrays import as_real, as_seed, ratio, whole_number
from heliograd._errors import InputError
from heliograd._parallel import map_on_cores
from heliograd.raytrace._edges import kernel_width
from heliograd.raytrace._results import Optics, error_of_mean, estimate, summarise
from heliograd.raytrace._sampling import Stream, random_shift
from heliograd.raytrace._scene import Concentrator
from heliograd.raytrace._sun import Sun
from heliograd.raytrace._tallies import tally
from heliograd.raytrace._transport import follow

REPLICATES = 16
_FEW_REPLICATES = 4  # for each of many traces, whose errors are pooled
MIN_RAYS, MAX_RAYS = 100, 10**10
MAX_BINS = 1000
_CHUNK = 8192  # rays; a chunk's arrays stay in the processor's cache


class _Plan(NamedTuple):
    rays: int  # in each replicate
    bins: tuple[int, int]  # along, around
    width: float  # of the edge kernel


class _Job(NamedTuple):
    """One replicate to trace."""

    collector: Concentrator
    sun: Sun
    seed: Array
    number: Array


def trace(
    collector: Concentrator,
    sun: Sun | None = None,
    *,
    rays: int = 1_000_000,
    seed: int | Array = 0,
    bins_around: int = 36,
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
    plan = _plan(rays, REPLICATES, bins_along, bins_around)
    job = _Job(collector, sun, as_seed(seed), jnp.zeros((), jnp.int32))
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
    job = _Job(collector, _checked(collector, sun), as_seed(seed), jnp.zeros((), jnp.int32))
    each = map_on_cores(_efficiencies, (job, _plan(rays, REPLICATES, 1, 1)), jnp.append(0.0, angle))
    value = ratio(each[1:].mean(axis=1), each[0].mean())
    return IncidenceModifier(angle, value, error_of_mean(ratio(each[1:], each[0]).T))


def _checked(collector: Any, sun: Any) -> Sun:
    sun = Sun() if sun is None else sun
    if not isinstance(collector, Concentrator) or not isinstance(sun, Sun):
        raise InputError(
            "Give a concentrator, such as a Trough, and then a Sun; got "
            f"{type(collector).__name__} and {type(sun).__name__}."
        )
    single = (collector, sun.dni, sun.transverse, sun.longitudinal)
    if any(jnp.ndim(value) for value in jax.tree.leaves(single)):
        raise InputError("One trace takes one design and one sun. Use jax.vmap for arrays of them.")
    return sun


def _plan(rays: int, replicates: int, along: int, around: int) -> _Plan:
    count = math.ceil(whole_number("rays", rays, MIN_RAYS, MAX_RAYS) / replicates)
    if count >= 2**31:
        raise InputError(f"rays must be below {replicates * 2**31:,} here; got {rays:,}.")
    bins = (
        whole_number("bins_along", along, 1, MAX_BINS),
        whole_number("bins_around", around, 1, MAX_BINS),
    )
    return _Plan(count, bins, kernel_width(count * replicates))


def _renumbered(shared: tuple[_Job, _Plan], number: Array) -> dict[str, Array]:
    return _replicate(shared[0]._replace(number=number), shared[1])


def _whole_trace(fixed: tuple[Callable, Any, _Plan], item: tuple[Any, Array]) -> Optics:
    build, shared, plan = fixed
    collector, sun = build(shared, item[0])
    tallies = jax.lax.map(
        lambda number: _replicate(_Job(collector, sun, item[1], number), plan),
        jnp.arange(_FEW_REPLICATES, dtype=jnp.int32),
    )
    return summarise(collector, sun, tallies, plan.rays * _FEW_REPLICATES)


def _efficiencies(shared: tuple[_Job, _Plan], angle: Array) -> Array:
    """Each replicate's optical efficiency at one longitudinal angle."""
    job, plan = shared
    job = eqx.tree_at(lambda old: old.sun.longitudinal, job, angle)

    def one(number: Array) -> Array:
        tallies = _renumbered((job, plan), number)
        return estimate(job.collector._scene(), job.sun, tallies, plan.rays).optical_efficiency

    return jax.lax.map(one, jnp.arange(REPLICATES, dtype=jnp.int32))


def _replicate(job: _Job, plan: _Plan) -> dict[str, Array]:
    """The tallies of one replicate."""
    scene = job.collector._scene()
    shift = random_shift(job.seed, job.number, scene.max_reflections + 1)
    chunks = math.ceil(plan.rays / _CHUNK)
    size = math.ceil(plan.rays / chunks)

    # Gradients trace each chunk again rather than store it, which keeps their memory flat too.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def chunk(first: Array) -> dict[str, Array]:
        stream = Stream(first + jnp.arange(size, dtype=jnp.uint32), shift)
        paths, entered = follow(scene, job.sun, stream, plan.rays, plan.width)
        return tally(scene, paths, entered, plan.bins, plan.width)

    def add(carry: tuple[Array, Array], first: Array) -> tuple[tuple[Array, Array], None]:
        # Kahan's sum: a plain one would drift in single precision over thousands of chunks.
        total, excess = carry
        term = ravel_pytree(chunk(first))[0] - excess
        return (total + term, (total + term - total) - term), None

    firsts = size * jnp.arange(chunks, dtype=jnp.uint32)
    zero, unravel = ravel_pytree(jax.tree.map(jnp.zeros_like, jax.eval_shape(chunk, firsts[0])))
    return unravel(jax.lax.scan(add, (zero, zero), firsts)[0][0])
