"""Optics at one sun position."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from heliograd import raytrace
from heliograd._arrays import as_seed, ratio, whole_number
from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import DEGREE
from heliograd.raytrace import (
    Dish,
    EvacuatedTubes,
    FresnelLens,
    LinearFresnel,
    MeshCollector,
    Optics,
    Sun,
    Tower,
    Trough,
)
from heliograd.raytrace.tracer import DEFAULT_RAYS, MAX_RAYS, MIN_RAYS, MOST_RAYS, check_tolerance
from heliograd.studies._case import Case
from heliograd.studies._collector import build_sun
from heliograd.studies._engine import Engine, Models
from heliograd.studies._families import build_collector, sizes_of
from heliograd.studies._reader import Reader
from heliograd.studies._result import Result
from heliograd.studies._soltrace import is_soltrace, trace_soltrace
from heliograd.studies._stand_ins import predict_optics
from heliograd.studies._table import optics_table

_TOWER_ROWS = 24  # of its flux map
# The losses behind each factor of a field's efficiency, in the order that light meets them.
_FACTORS = {
    "cosine": ("cosine",),
    "shading": ("shading",),
    "reflectance": ("mirror",),
    "blocking": ("blocking",),
    "intercept": ("spillage", "end_loss", "bounce_limit"),
    "transmittance": ("attenuation", "glass"),
    "absorptance": ("absorber",),
}


def trace(
    case: Case | PathLike,
    *,
    rays: int | None = None,
    seed: int | jax.Array = 0,
    engine: str = "physics",
    model: Models = None,
    tolerance: float | None = None,
    iam_deg: Sequence[float] = (),
    curves: bool = False,
    acceptance_angle: bool = False,
    absorber: str | None = None,
) -> Result:
    """Optical efficiency, intercept factor, LCR and losses under the case's sun.

    `case` is a `Case`, a file or a built-in name. `rays` defaults to a million. `engine` is
    "physics" or "surrogate", and `model` gives surrogates, or their files, to replace the shipped
    ones. With longitudinal angles in `iam_deg`, the result has the incidence angle modifier too,
    and with `curves` it has the acceptance and efficiency against each angle of the sun.
    `acceptance_angle` adds `acceptance_angle_deg`, which is always traced.

    With a `tolerance`, tracing stops once the standard errors of the optical efficiency, intercept
    factor and acceptance are within it; `rays` is then the limit, 1e8 by default.

    `case` may also be a SolTrace .stinput file, whose optic named `absorber` is the receiver.
    """
    if is_soltrace(case):
        if engine != "physics" or model or len(iam_deg) or curves or acceptance_angle:
            raise InputError(
                f"{case}: a SolTrace scene takes only rays, tolerance, seed and absorber."
            )
        return trace_soltrace(case, absorber=absorber, rays=rays, seed=seed, tolerance=tolerance)  # type: ignore[arg-type]
    if absorber is not None:
        raise InputError("`absorber` names an optic of a SolTrace file. A case has its [absorber].")
    read, chosen = Reader(case), Engine(engine, model)
    collector, sun = build_collector(read), build_sun(read)
    bins = {
        name: count
        for name in ("bins_across", "bins_along")
        if not isinstance(collector, MeshCollector) and (count := read(f"absorber.{name}"))
    }
    bins = {"bins_along": _TOWER_ROWS} | bins if isinstance(collector, Tower) else bins
    optics = optics_of(collector, sun, chosen, rays, seed, tolerance, **bins)
    rays = rays if tolerance is None else optics.rays or None
    items = _named(optics, collector, sun) | _sizes(collector) | _of_a_focus(optics, collector, sun)
    if acceptance_angle:
        items |= _angle(collector, sun, checked_sampling(rays, seed), seed)
    items |= {
        "standard_error": _named(optics.standard_error, collector),
        "rays": optics.rays,
    }
    if len(iam_deg):
        items["iam"] = _modifier(collector, sun, Engine(chosen.ran, model), iam_deg, rays, seed)
    if curves:
        items["curves"] = _curves(collector, sun, Engine(chosen.ran, model), rays, seed)
    return read.result(items | {"engine": chosen.ran})


def geometry(case: Case) -> Result:
    """The figures of `trace` that need no rays."""
    read = Reader(case)
    collector = build_collector(read)
    area, absorber_area = sizes_of(collector)[:2]
    items = {"aperture_area_m2": area, "geometric_concentration": area / absorber_area}
    return read.result(items | _sizes(collector) | {"rays": 0})


def angle(case: Case, *, rays: int | None = None, seed: int | jax.Array = 0) -> Result:
    """The acceptance angle of `trace` alone."""
    read, count = Reader(case), checked_sampling(rays, seed)
    return read.result(
        _angle(build_collector(read), build_sun(read), count, seed) | {"rays": count}
    )


def _sizes(collector: Any) -> dict[str, Any]:
    return dict(zip(("height_m", "mirror_area_m2"), raytrace.dimensions(collector), strict=True))


def _of_a_focus(optics: Optics, collector: Any, sun: Sun) -> dict[str, Any]:
    """The flux at a point focus, and the usual factors of a field's efficiency."""
    items: dict[str, Any] = {}
    if isinstance(collector, Tower | Dish | FresnelLens) and optics.lcr is not None:
        flux = sun.dni * optics.lcr.map
        items = {"mean_flux_w_m2": flux.mean(), "peak_flux_w_m2": flux.max()}
    if not isinstance(collector, Tower | LinearFresnel):
        return items
    lost, left, factors = optics.losses, optics.input, {}
    for factor, causes in _FACTORS.items():
        after = left - sum(lost[name] for name in lost if name.startswith(causes))
        factors[factor], left = ratio(after, left), after
    return items | {"field": factors}


def _angle(collector: Any, sun: Sun, rays: int, seed: int | jax.Array) -> dict[str, Any]:
    if isinstance(collector, Tower | LinearFresnel):
        raise InputError("These mirrors follow the sun, so they have no acceptance angle.")
    found = raytrace.acceptance_angle(collector, sun, rays=rays, seed=seed)
    return {"acceptance_angle_deg": found / DEGREE}


def checked_sampling(rays: int | None, seed: int | jax.Array, default: int = DEFAULT_RAYS) -> int:
    """The number of rays. Bad sampling is refused even where an engine would not use it."""
    as_seed(seed)
    return whole_number("rays", default if rays is None else rays, MIN_RAYS, MAX_RAYS)


def optics_of(
    collector: Any,
    sun: Sun,
    engine: Engine,
    rays: int | None,
    seed: int | jax.Array,
    tolerance: float | None = None,
    **bins: int,
) -> Optics:
    """Optical results by the engine that was asked for, where it can give them."""
    count = checked_sampling(rays, seed, DEFAULT_RAYS if tolerance is None else MOST_RAYS)
    if tolerance is not None:
        check_tolerance(tolerance)

    def traced() -> Optics:
        optics = raytrace.trace(collector, sun, rays=count, seed=seed, tolerance=tolerance, **bins)
        engine.tracing(count if tolerance is None else optics.rays)
        return optics

    learned = None if bins else lambda model: predict_optics(model, collector, sun)
    return engine.optics(collector, sun, learned, traced)


def _named(optics: Optics, collector: Any, sun: Sun | None = None) -> dict[str, Any]:
    """The figures under their names; without the `sun`, only those that have a standard error."""
    lcr = optics.lcr
    more: dict[str, Any]
    if lcr is None:
        more = _on_faces(optics, collector, sun)
    else:
        across = {"x_m": lcr.x} if lcr.angle is None else {"angle_deg": bin_centres(lcr.angle.size)}
        places = {} if sun is None else across | {"position_m": lcr.position}
        more = {"lcr": places | {"value": lcr.across, "along": lcr.along, "map": lcr.map}}
    return {
        "optical_efficiency": optics.optical_efficiency,
        "intercept_factor": optics.intercept_factor,
        "acceptance": optics.acceptance,
        "mean_reflections": optics.mean_reflections,
        "input_w": optics.input,
        "absorbed_w": optics.absorbed,
        "aperture_area_m2": optics.aperture_area,
        "geometric_concentration": optics.geometric_concentration,
        "losses_w": optics.losses,
    } | more


def _on_faces(optics: Optics, mesh: MeshCollector, sun: Sun | None) -> dict[str, Any]:
    assert optics.faces is not None
    absorbing, areas = mesh._absorbing, mesh._triangles.areas
    lcr = {"value": optics.faces[absorbing]}
    if sun is None:
        return {"lcr": lcr}
    faces = {"flux_w_m2": sun.dni * optics.faces, "area_m2": areas}
    return {"lcr": lcr | {"area_m2": areas[absorbing]}, "faces": faces}


def bin_centres(count: int) -> np.ndarray:
    """The middles of `count` equal bins around a tube, in degrees."""
    return (np.arange(count) + 0.5) * (360 / count)


def _modifier(
    collector: Any,
    sun: Sun,
    engine: Engine,
    degrees: Sequence[float],
    rays: int | None,
    seed: int | jax.Array,
) -> dict[str, Any]:
    angles = np.append(0.0, degrees) * DEGREE
    Sun(longitudinal=angles)  # checks the range
    count = checked_sampling(rays, seed) // 4 * len(angles)

    def modifier(transverse: Any, longitudinal: Any) -> tuple[jax.Array, jax.Array]:
        table = optics_table(collector, sun, engine, transverse, longitudinal, count, seed)
        value, error = table.shares["absorbed"].ravel(), table.error.ravel()
        share = value[1:] / (value[0] + 1e-12)
        return share, (error[1:] ** 2 + (share * error[0]) ** 2) ** 0.5 / (value[0] + 1e-12)

    items: dict[str, Any] = {"longitudinal_deg": np.asarray(degrees, float)}
    items["value"], items["standard_error"] = modifier(jnp.atleast_1d(sun.transverse), angles)
    if isinstance(collector, LinearFresnel | EvacuatedTubes):
        value, error = modifier(angles, jnp.atleast_1d(sun.longitudinal))
        across = {"angle_deg": items["longitudinal_deg"], "value": value, "standard_error": error}
        items["transverse"] = across
    return items


def curves_of(case: Case, result: Result, model: Models, seed: int) -> dict[str, Any]:
    """The `curves` that go with a `result` of `trace`, or nothing under a sky without a sun."""
    read = Reader(case)
    if isinstance((sun := build_sun(read)).shape, raytrace.DiffuseSky):
        return {}
    collector, engine = build_collector(read), Engine(result.engine, model)
    return {"curves": _curves(collector, sun, engine, None, seed)}


def _curves(
    collector: Any, sun: Sun, engine: Engine, rays: int | None, seed: int | jax.Array
) -> dict[str, Any]:
    Sun(sun.shape, transverse=0.1)  # refuses a sky that has no direction
    wide, zero, curves = np.linspace(-80, 80, 81), np.zeros(1), {}
    # All that a sharp focus accepts lies within a degree or two, and a pot's within twenty.
    across = along = wide
    if isinstance(collector, Trough | Dish | FresnelLens):
        across = wide / (4 if isinstance(collector.absorber, raytrace.Drum) else 40)
        along = across if getattr(collector, "length", None) is None else wide
    for name, rows, columns in (("transverse", across, zero), ("longitudinal", zero, along)):
        count = checked_sampling(rays, seed)
        table = optics_table(collector, sun, engine, rows * DEGREE, columns * DEGREE, count, seed)
        curves[name] = {
            "angle_deg": rows + columns,
            "acceptance": table.acceptance.ravel(),
            "optical_efficiency": table.shares["absorbed"].ravel(),
            "standard_error": table.error.ravel(),
        }
    return curves
