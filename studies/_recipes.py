"""Labels by physics for the built-in surrogates."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from heliograd.datasets._generate import Arrays, Function
from heliograd.raytrace._trace import trace_each
from heliograd.surrogates._cavity import COOKER_DESIGNS, CPC_DESIGNS, cavity_labels
from heliograd.surrogates._form import BINS
from heliograd.surrogates._receiver import solved_loss
from heliograd.surrogates._trough import design_of, labels_of


def trough_optics(rays: int, gradients: bool) -> Function:
    """Trace troughs that are given by the trough-optics surrogate's groups."""

    def label(groups: Arrays, seeds: np.ndarray) -> tuple[Any, Any]:
        optics = trace_each(design_of, groups, seeds, rays=rays, bins=(1, BINS))
        return labels_of(optics, optics.input), labels_of(optics.standard_error, optics.input)

    return label


def cpc_optics(rays: int, gradients: bool) -> Function:
    """Trace CPCs that are given by the cpc-optics surrogate's groups."""
    return _by_kind(CPC_DESIGNS, lambda x: 2 * x["tube"] + x["end_mirrors"], rays)


def cooker_optics(rays: int, gradients: bool) -> Function:
    """Trace Tolokatsins that are given by the cooker-optics surrogate's groups."""
    return _by_kind(COOKER_DESIGNS, lambda x: x["model"], rays)


def _by_kind(designs: list[Callable], kind_of: Callable[[Arrays], Any], rays: int) -> Function:
    """Each kind has surfaces, and so a compiled tracer, of its own."""

    def label(groups: Arrays, seeds: np.ndarray) -> tuple[Any, Any]:
        kinds, parts = kind_of(groups), []
        for kind in np.unique(kinds):
            own = jax.tree.map(lambda x, kind=kind: x[kinds == kind], (groups, seeds))
            optics = jax.device_get(trace_each(designs[int(kind)], *own, rays=rays, bins=(1, BINS)))
            both = optics, optics.standard_error
            parts.append([cavity_labels(x, optics.input) for x in both])
        order = np.argsort(np.argsort(kinds, kind="stable"))
        labels, errors = jax.tree.map(lambda *each: np.concatenate(each)[order], *parts)
        return labels, errors

    return label


def receiver_heat(rays: int, gradients: bool) -> Function:
    """Solve receivers that are given by the receiver-heat surrogate's groups."""
    solve = jax.jit(jax.vmap(solved_loss))
    return lambda groups, seeds: (solve(groups), {})


RECIPES = {
    "trough-optics": (trough_optics, 64),
    "cpc-optics": (cpc_optics, 256),
    "cooker-optics": (cooker_optics, 192),
    "receiver-heat": (receiver_heat, 4096),
}
"""For each form, the maker of its labels and the samples that it takes at a time."""
