"""Tracing a scene of stages, and adding up its pieces by element."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from heliograd._arrays import as_real, as_seed
from heliograd._parallel import map_on_cores
from heliograd.raytrace.light import Coating, SunShape
from heliograd.raytrace.stages._elements import Stage, hulls_of
from heliograd.raytrace.stages._interactions import LEAST_PIECES, Interactions
from heliograd.raytrace.stages._search import padded
from heliograd.raytrace.stages._sun_grid import SunGrid
from heliograd.raytrace.stages._surface import (
    BLOCKS,
    RECEIVES,
    SCATTERS,
    TUBE_BINS,
    Stages,
    pieces_of,
)
from heliograd.raytrace.tracer import inputs_of
from heliograd.raytrace.transport import Scene, TracePlan, trace_replicate

_CHUNK = 4096  # whatever the count, so that a trial of few rays compiles nothing of its own


class Powers(NamedTuple):
    """Power / DNI in m2, with the replicates on the first axis and any elements on the second."""

    arriving: np.ndarray  # at each hit
    entering: np.ndarray  # of that, on a ray's first hit in the stage
    absorbed: np.ndarray
    blocked: np.ndarray  # of that, on a face that keeps nothing
    around: np.ndarray  # arriving on the receiver's tubes, by bin
    escaped: np.ndarray  # without meeting the receiver
    returned: np.ndarray  # escaped after meeting it
    unfinished: np.ndarray
    lossless: dict[str, np.ndarray]  # the tracer's tallies when the receiver ends every ray


class Layout:
    """Stages made ready to trace. The first has elements; `to_sun` is a unit vector."""

    def __init__(self, stages: list[Stage], to_sun: np.ndarray, shape: SunShape) -> None:
        aside = np.cross(np.eye(3)[np.abs(to_sun).argmin()], to_sun)
        aside /= np.linalg.norm(aside)
        turn = np.array([aside, np.cross(to_sun, aside), to_sun]).T
        hulls = hulls_of([x for stage in stages for x in stage.elements])
        lit = len(stages[0].elements)
        middle = (hulls[:lit].min(axis=(0, 1)) + hulls[:lit].max(axis=(0, 1))) / 2

        def turned(stage: Stage) -> Stage:
            own = (
                x._replace(origin=(x.origin - middle) @ turn, axes=x.axes @ turn) for x in stage[0]
            )
            return stage._replace(elements=tuple(own), axes=stage.axes @ turn)

        stages, hulls = [turned(stage) for stage in stages], (hulls - middle) @ turn
        self._pieces = pieces = pieces_of([x for stage in stages for x in stage.elements])
        self._shape, one = shape, as_real(1.0)
        self._scene = Scene(
            solids=(Stages(stages, hulls, pieces, turn),),
            materials=(Interactions(pieces.optics, pieces.optic, pieces.share), Coating()),
            uses=(SCATTERS,),
            glazing=(),
            targets=(SunGrid(hulls[:lit]),),
            aperture_area=one,
            absorber_area=one,
            scale=one,
        )

    def trace(self, receiver: np.ndarray, rays: int, seed: int, replicates: int) -> Powers:
        """`receiver` marks elements. If they send light on, the same rays are traced again to end
        there, which tells a ray's first arrival from its later ones."""
        pieces, each = self._pieces, math.ceil(rays / replicates)
        receives, dark = receiver[pieces.side >> 1], pieces.share == 0
        roles = np.where(dark, np.where(receives, RECEIVES, BLOCKS), SCATTERS)
        sums = ended = self._tallies(roles, each, seed, replicates)
        flux = sums["flux"][:, : len(roles)]
        if flux[:, receives & ~dark].any():
            ended = self._tallies(np.where(receives, RECEIVES, roles), each, seed, replicates)

        def added(share: np.ndarray | float, groups: np.ndarray, count: int) -> np.ndarray:
            return np.array([np.bincount(groups, row * share, count) for row in flux])

        shares = 1.0, pieces.new, 1 - pieces.share, dark
        arriving, entering, absorbed, blocked = (
            added(share, pieces.side >> 1, len(receiver)) for share in shares
        )
        escaped = np.minimum(ended["spillage"], sums["spillage"])
        rest = escaped, sums["spillage"] - escaped, sums["bounce_limit"], ended
        around = added(receives, pieces.bin, TUBE_BINS)
        return Powers(arriving, entering, absorbed, blocked, around, *rest)

    def _tallies(
        self, roles: np.ndarray, count: int, seed: int, replicates: int
    ) -> dict[str, np.ndarray]:
        role = padded(roles, jnp.int32, LEAST_PIECES)
        scene = eqx.tree_at(lambda x: x.solids[0].role, self._scene, role)
        sizes = jnp.asarray(np.uint32(count)), _CHUNK, _CHUNK // 4
        inputs = inputs_of(0.0, 0.0, as_seed(seed), replicates)
        sums = map_on_cores(trace_replicate, TracePlan(scene, self._shape, *sizes), inputs)
        return {name: np.asarray(values, float) for name, values in sums.items()}
