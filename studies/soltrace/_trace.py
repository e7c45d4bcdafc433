"""The optics of a SolTrace scene, by stage, by optic and by element."""

import collections
import math
import os
from typing import Any

import jax
import numpy as np

from heliograd._arrays import checked_seed, is_traced, whole_number
from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike
from heliograd.datasets.geometry import Stinput, key_of, read_stinput
from heliograd.datasets.tables import quoted
from heliograd.raytrace.stages import Layout, Powers
from heliograd.raytrace.tracer import (
    DEFAULT_RAYS,
    MAX_RAYS,
    MIN_RAYS,
    MOST_RAYS,
    REPLICATES,
    SHARES,
    to_tolerance,
)
from heliograd.raytrace.transport import MAX_EVENTS
from heliograd.studies.case import KEYS, Result
from heliograd.studies.soltrace._figures import figures_of
from heliograd.studies.soltrace._scene import Imported, scene_of

DNI_KEY = "sun.dni_w_m2"
_TRIAL = 65_536, 0, 2  # rays, seed and replicates: the guess is the same whatever is asked for


def is_soltrace(case: Any) -> bool:
    """Whether `case` is the path of a SolTrace file, by its suffix."""
    return isinstance(case, str | os.PathLike) and str(os.fspath(case)).lower().endswith(".stinput")


def trace_soltrace(
    path: PathLike,
    *,
    absorber: str | None = None,
    dni_w_m2: float = 1000.0,
    rays: int | None = None,
    seed: int | jax.Array = 0,
    tolerance: float | None = None,
) -> Result:
    """The figures of `trace` for a `.stinput` file, and its powers by stage and by optic.

    `absorber` names the receiver's optic. Without it, that is the optic that absorbs the most, of
    those that absorb over half of the light that meets them. The result has no derivatives.
    """
    if is_traced(dni_w_m2, seed):
        raise InputError(f"{path}: a SolTrace scene cannot be traced under jit, vmap or grad.")
    usual, seed = DEFAULT_RAYS if tolerance is None else MOST_RAYS, checked_seed(seed)
    asked = whole_number("rays", usual if rays is None else rays, MIN_RAYS, MAX_RAYS)
    dni, file = KEYS[DNI_KEY].checked(dni_w_m2, str(path)), read_stinput(path)
    scene = scene_of(file)
    name = None if absorber is None else _named(file, scene, absorber)
    try:
        layout = Layout(scene.stages, scene.to_sun, scene.shape)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    notes = [*scene.notes, *_about_spheres(scene, layout)]
    if absorber is None:
        name = _guess(scene, _trial(scene, layout))
        notes = [_about(name), *notes]
    receiver = np.array([name is not None and each.optic == name for each in scene.sources])

    def run(rays: int) -> dict[str, Any]:
        count = REPLICATES * math.ceil(rays / REPLICATES)
        powers = layout.trace(receiver, count, seed, REPLICATES)
        if not powers.arriving.any():
            raise file.error(
                file.stages[0].line,
                "no ray met the first stage. Check that its elements are not edge-on to the sun, "
                "and that their surfaces reach over their apertures; or use more rays.",
            )
        return figures_of(file, scene, powers, receiver, dni) | {"rays": count}

    def errors(items: dict[str, Any]) -> list[float]:
        return [items["standard_error"][share] for share in SHARES]

    items = run(asked) if tolerance is None else to_tolerance(run, errors, tolerance, asked)
    if (stuck := items["losses_w"]["bounce_limit"]) > 1e-3 * items["input_w"]:
        warn(
            f"{file.name}: {stuck / items['input_w']:.1%} of the light was still under way after "
            f"{MAX_EVENTS:,} hits, and is counted as bounce_limit."
        )
    labels = {"notes": notes, "engine": {"optics": "physics"}, "assumed": {}}
    return Result({"absorber": name} | items | labels, frozenset({DNI_KEY}))


def _named(file: Stinput, scene: Imported, absorber: str) -> str:
    """The optic that `absorber` means, as the file spells it."""
    if not isinstance(absorber, str):
        raise InputError(f"The absorber must be the name of an optic; got {absorber!r}.")
    used = {key_of(x.optic): x.optic for x in scene.sources if x.optic is not None}
    if (key := key_of(absorber)) in used:
        return used[key]
    mend = suggest(absorber, used.values()) if used else "Every stage is virtual, so name none."
    if key in file.optics:
        mend = f"Choose from: {', '.join(used.values())}." if used else mend
        raise InputError(
            f"{file.name}: no enabled element outside a virtual stage has the optic "
            f"{quoted(absorber)}, so it cannot be the absorber. {mend}"
        )
    raise InputError(
        f"{file.name}: there is no optic {quoted(absorber)} to be the absorber. {mend}"
    )


def _trial(scene: Imported, layout: Layout) -> Powers:
    return layout.trace(np.zeros(len(scene.sources), bool), *_TRIAL)


def _about_spheres(scene: Imported, layout: Layout) -> list[str]:
    """A note, if it matters here that SolTrace misses some hits on a sphere."""
    if all(each.root_cutoff == -math.inf for stage in scene.stages for each in stage.elements):
        return []
    whole = [
        stage._replace(elements=tuple(x._replace(root_cutoff=-math.inf) for x in stage.elements))
        for stage in scene.stages
    ]
    own, true = (_trial(scene, x) for x in (layout, Layout(whole, scene.to_sun, scene.shape)))
    change = np.abs(true.arriving - own.arriving).sum()
    lit = own.entering[:, : len(whole[0].elements)].sum()
    if change <= 1e-3 * lit or not lit:
        return []
    return [
        "As in SolTrace, a ray that enters a sphere (surface s) through a part that its aperture "
        "cuts away misses the far wall. Counting those hits would change the light on the "
        f"elements by {change / lit:.1%} of the input. For that, write the sphere as surface g, "
        "with its curvature twice and then 1."
    ]


def _guess(scene: Imported, trial: Powers) -> str | None:
    sums: dict[str | None, np.ndarray] = collections.defaultdict(lambda: np.zeros(2))
    pairs = np.stack([trial.absorbed.sum(axis=0), trial.arriving.sum(axis=0)], axis=1)
    for source, pair in zip(scene.sources, pairs, strict=True):
        sums[source.optic] += pair
    dark = {name: kept for name, (kept, met) in sums.items() if kept > 0.50001 * met}
    return max(dark, key=dark.__getitem__, default=None)


def _about(guess: str | None) -> str:
    if guess is None:
        return (
            "No optic absorbs over half of the light that meets it, so none is taken as the "
            "absorber, and its figures are zero. Name one with --absorber, or read the stages."
        )
    return (
        f"The absorber is a guess: {quoted(guess)} absorbs the most, of the optics that absorb "
        "over half of the light that meets them. Name another with --absorber."
    )
