"""The results of a SolTrace scene, each with its standard error under the same name."""

import math
from typing import Any

import jax
import numpy as np

from heliograd.datasets.geometry import Stinput
from heliograd.raytrace.stages import TUBE_BINS, Element, Powers
from heliograd.studies.soltrace._scene import Imported


def figures_of(
    file: Stinput, scene: Imported, powers: Powers, receiver: np.ndarray, dni: float
) -> dict[str, Any]:
    """Plain numbers and lists. `receiver` marks the elements of the absorber."""
    # Each array gains the replicates' mean as its first row, so one pass gives both trees.
    powers = jax.tree.map(lambda each: np.concatenate([each.mean(axis=0)[None], each]), powers)
    tree = _headline(scene, powers, receiver, dni) | {
        "optics": _optics(scene, powers, np.arange(len(receiver)), dni),
        "stages": [_stage(file, scene, powers, k, dni) for k in range(len(file.stages))],
    }
    tree["stages"][0]["incident_w"] = tree["input_w"]  # the same, but for rounding

    def error(rows: np.ndarray) -> np.ndarray:
        return (rows[1:] - rows[1]).std(axis=0, ddof=1) / math.sqrt(len(rows) - 1)

    return _plain(tree, lambda rows: rows[0]) | {"standard_error": _plain(tree, error)}


def _plain(tree: Any, reduce: Any) -> Any:
    """`tree` with each array reduced to numbers. A tuple is a list of labels."""
    if isinstance(tree, dict):
        return {name: _plain(value, reduce) for name, value in tree.items()}
    if isinstance(tree, list | tuple):
        return [_plain(value, reduce) for value in tree]
    return reduce(tree).tolist() if isinstance(tree, np.ndarray) else tree


def _ratio(part: np.ndarray, whole: Any) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros_like(part), where=np.greater(whole, 0))


def _headline(scene: Imported, powers: Powers, receiver: np.ndarray, dni: float) -> dict[str, Any]:
    elements = [each for stage in scene.stages for each in stage.elements]
    glass = np.array([each.front.action == "refract" for each in elements])
    dimmed, lossless = np.maximum(powers.absorbed - powers.blocked, 0), powers.lossless
    losses = {
        "mirror_absorption": dimmed[:, ~receiver & ~glass].sum(axis=1),
        "glass_absorption": dimmed[:, ~receiver & glass].sum(axis=1),
        "blocking": powers.blocked[:, ~receiver].sum(axis=1),
        "absorber_reflection": powers.returned,
        "spillage": powers.escaped,
        "bounce_limit": powers.unfinished,
    }
    absorbed = powers.absorbed[:, receiver].sum(axis=1)
    area = absorbed + sum(losses.values())
    own = np.flatnonzero(receiver)
    areas = _areas([elements[k] for k in own])
    lcr: dict[str, Any]
    if len(own) and all(elements[k].quadric.tube for k in own):
        angles = tuple((k + 0.5) * 360 / TUBE_BINS for k in range(TUBE_BINS))
        lcr = {"angle_deg": angles, "value": powers.around * (TUBE_BINS / areas.sum())}
    else:
        lines, (light, areas) = _merged(scene, own, powers.arriving[:, own], areas[None])
        lcr = {"line": lines, "area_m2": tuple(areas[0].tolist()), "value": _ratio(light, areas)}
    acceptance = np.minimum(_ratio(lossless["accepted"], area), 1)
    intercept = np.minimum(_ratio(lossless["intercepted"], lossless["on_mirrors"]), 1)
    return {
        "optical_efficiency": _ratio(absorbed, area),
        "intercept_factor": intercept if lossless["on_mirrors"].any() else acceptance,
        "acceptance": acceptance,
        "mean_reflections": _ratio(lossless["reflections"], lossless["accepted"]),
        "input_w": dni * area,
        "absorbed_w": dni * absorbed,
        "aperture_area_m2": area,
        "geometric_concentration": _ratio(area, areas.sum()),
        "losses_w": {name: dni * part for name, part in losses.items()},
        "lcr": lcr,
    }


def _areas(elements: list[Element]) -> np.ndarray:
    distinct = {(each.quadric, each.outline): each for each in elements}
    areas = {shape: each.area() for shape, each in distinct.items()}
    return np.array([areas[each.quadric, each.outline] for each in elements])


def _merged(scene: Imported, own: np.ndarray, *arrays: np.ndarray) -> tuple[tuple, list]:
    """The lines of these elements, and each array with one column for a line."""
    lines, starts = np.unique([scene.sources[k].record.line for k in own], return_index=True)
    return tuple(lines.tolist()), [np.add.reduceat(x, starts, axis=1) for x in arrays]


def _optics(scene: Imported, powers: Powers, own: np.ndarray, dni: float) -> list[dict[str, Any]]:
    groups: dict[str | None, list[int]] = {}
    for k in own:
        groups.setdefault(scene.sources[k].optic, []).append(k)
    return [
        {
            "name": name,
            "incident_w": dni * powers.arriving[:, members].sum(axis=1),
            "absorbed_w": dni * powers.absorbed[:, members].sum(axis=1),
        }
        for name, members in groups.items()
        if name is not None
    ]


def _stage(
    file: Stinput, scene: Imported, powers: Powers, number: int, dni: float
) -> dict[str, Any]:
    record, own = file.stages[number], np.flatnonzero([x.stage == number for x in scene.sources])
    entering, arriving, absorbed = (
        dni * each[:, own] for each in (powers.entering, powers.arriving, powers.absorbed)
    )
    lines, (met, kept) = _merged(scene, own, arriving, absorbed)
    each = {"crossing_w": met} if record.virtual else {"incident_w": met, "absorbed_w": kept}
    return {
        "number": number + 1,
        "name": record.name,
        "virtual": record.virtual,
        "incident_w": entering.sum(axis=1),
        "absorbed_w": absorbed.sum(axis=1),
        "optics": _optics(scene, powers, own, dni),
        "elements": {"number": tuple(x.number for x in record.elements), "line": lines} | each,
    }
