"""From the groups of the CPC and cooker surrogates to the designs that are traced for labels."""

import dataclasses
import functools
from typing import Any, final

import jax.numpy as jnp
from jax import Array

from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.raytrace import CPC, Cover, Glass, Mirror, PillboxSun, Plate, Sun, Tube
from heliograd.raytrace.transport import Concentrator, Scene
from heliograd.surrogates.forms._cavity_form import (
    MODELS,
    CookerOptics,
    cooker_of,
    cpc_rim,
    stands_out,
)
from heliograd.surrogates.network import Arrays


@final
class _Glazed(Concentrator):
    """A collector under so many of its cover's `panes`. The others are there but pass all light,
    so that one compilation serves."""

    collector: Concentrator
    panes: Array

    def _scene(self) -> Scene:
        scene = self.collector._scene()
        glazing = []
        for number, (pane, glass) in enumerate(scene.glazing):
            there = self.panes > number + 0.5
            own = jnp.where(there, glass.transmittance, 1), glass.absorptance * there
            glazing.append((pane, Glass(*own)))
        return dataclasses.replace(scene, glazing=tuple(glazing))


def _with_materials(bare: Any, groups: Arrays) -> tuple[Concentrator, Sun]:
    passed = groups["transmittance"]
    glass = Glass(passed, (1 - passed) * groups["glass_absorbed_share"])
    collector = dataclasses.replace(
        bare,
        mirror=Mirror(groups["reflectance"], MILLIRADIAN * groups["slope_error_mrad"]),
        cover=Cover(glass, int(CookerOptics.ranges["panes"].high)),
    )
    angles = (DEGREE * groups[f"{axis}_deg"] for axis in ("transverse", "longitudinal"))
    shape = PillboxSun(MILLIRADIAN * groups["sun_half_angle_mrad"])
    return _Glazed(collector, groups["panes"]), Sun(shape, 1.0, *angles)


def _cpc(tube: bool, end_mirrors: bool, groups: Arrays) -> tuple[Concentrator, Sun]:
    half_angle, share = DEGREE * groups["half_angle_deg"], groups["height_share"]
    reach, top = cpc_rim(groups["tube"], half_angle, share)
    length = 2 * reach * groups["length_ratio"]
    groups = groups | {"panes": groups["panes"] * ~stands_out(groups["tube"], top)}
    absorber = Tube(1.0) if tube else Plate(1.0)
    bare = CPC(half_angle, absorber, length, height_share=share, end_mirrors=end_mirrors)
    return _with_materials(bare, groups)


def _cooker(model: str, groups: Arrays) -> tuple[Concentrator, Sun]:
    sizes = (groups[n] for n in ("half_angle_deg", "length_ratio", "lower_half_angle_deg"))
    return _with_materials(cooker_of(model, *sizes), groups)


CPC_DESIGNS = [functools.partial(_cpc, a, b) for a in (False, True) for b in (False, True)]
"""From groups to a collector and its sun: a plate and then a tube, each open and then closed."""

COOKER_DESIGNS = [functools.partial(_cooker, model) for model in MODELS]
