"""The optics of CPCs and Tolokatsin cookers: an acceptance edge that a network fills in.

The network knows only the shape, the blur and the sun. It gives the share of the light that is
accepted, and how that is spread over numbers of reflections. Reflectance and glass act outside it,
so the efficiency rises with both, and is the acceptance if they are lossless. Mirrored suns give
mirrored outputs, and the LCR is non-negative and integrates to the light that arrives.

Shares are of the light on the aperture, for an absorber that takes all that reaches it.
"""

import abc
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import sigmoid, softplus

from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.datasets import Range
from heliograd.raytrace import Glass, Tolokatsin
from heliograd.raytrace.light import through_slab
from heliograd.raytrace.surfaces import around_tube, full_height, over_plate
from heliograd.surrogates.network import BINS, Arrays, Form, Network, columns, logit, logit_shift

STEEPEST = 87.0  # degrees
_REFLECTIONS = np.array([0, 1, 2, 3, 5, 9, 20], np.float32)
_HEADS = 16
_OF_ANY = {
    "transverse_deg": Range(-STEEPEST, STEEPEST, "centred", "deg"),
    "longitudinal_deg": Range(-STEEPEST, STEEPEST, "centred", "deg"),
    "reflectance": Range(0.5, 1),  # net of soiling
    "panes": Range(0, 3, "whole"),
    "transmittance": Range(0.7, 1),
    "glass_absorbed_share": Range(0, 1),  # of what is not transmitted
}


class _Shape(NamedTuple):
    """What is known of a cavity and its sun in closed form."""

    features: list[Array]
    margins: tuple[Array, Array]  # rad; how far the sun is inside the edge, across and along
    beyond: Array  # the acceptance outside that edge
    drift: Array  # of the light along an open collector, down its depth, in its lengths
    by_ends: Array  # at most so much light comes in by the ends
    beside: Array  # so much meets the absorber directly, but not through the aperture
    panes: Array
    concentration: Array
    inner_cover: Array  # 1 if the light meets mirrors before the glass, and else 0


class _Cavity(Form):
    outputs = (
        *("arriving", "acceptance", "intercept_factor", "mean_reflections", "outside"),
        *("mirror_loss", "glass_loss", "glass_absorption", "end_loss", "lcr"),
    )

    @abc.abstractmethod
    def _shape(self, inputs: Arrays, scaled: Arrays, across: Array, along: Array) -> _Shape: ...

    def corrections(self, spread: Arrays) -> int:
        return _HEADS + len(_REFLECTIONS) + BINS

    def prepare(self, inputs: Arrays, scale: Callable[[Arrays], Arrays]) -> Arrays:
        angles = (DEGREE * inputs[f"{axis}_deg"] for axis in ("transverse", "longitudinal"))
        across, along = (jnp.sqrt(angle**2 + 1e-8) for angle in angles)  # with no slope at zero
        scaled, slopes = scale(inputs), (jnp.tan(across), jnp.tan(along))
        shape = self._shape(inputs, scaled, across, along)
        cosine = jax.lax.rsqrt(1 + slopes[0] ** 2 + slopes[1] ** 2)
        spread = (inputs["sun_half_angle_mrad"] / 2) ** 2 + (2 * inputs["slope_error_mrad"]) ** 2
        blur = MILLIRADIAN * jnp.sqrt(spread * (1 + slopes[1] ** 2) + 0.25)
        edges = [jnp.tanh(m / w) for m in shape.margins for w in (3 * blur, 0.07, 0.3)]
        sun = [2 * across - 1, 2 * along - 1, 2 * cosine - 1, jnp.log(blur) / 2 + 2]
        blurs = scaled["sun_half_angle_mrad"], scaled["slope_error_mrad"]
        passed = inputs["transmittance"]
        parts = shape._asdict() | {
            "across": shape.margins[0] / blur,
            "along": shape.margins[1] / blur,
            "cosine": cosine,
            "mirrored": inputs["transverse_deg"] < 0,
            "log_reflectance": jnp.log(inputs["reflectance"]),
            "transmittance": passed,
            "absorptance": (1 - passed) * inputs["glass_absorbed_share"],
        }
        del parts["features"], parts["margins"]
        features = columns(*shape.features, *edges, *sun, *blurs)
        lead = jnp.broadcast_shapes(features.shape[:-1], *map(jnp.shape, parts.values()))
        prepared = {name: jnp.broadcast_to(x, lead) for name, x in parts.items()}
        return prepared | {"features": jnp.broadcast_to(features, (*lead, features.shape[-1]))}

    def finish(self, network: Network, prepared: Arrays, spread: Arrays) -> Arrays:
        raw, log_reflectance = network(prepared["features"]), prepared["log_reflectance"]
        within, beyond, sharper, wider, drifts, by_ends, detour, *rest = (
            raw[..., head] for head in range(_HEADS)
        )
        steep, slanted, how_many, on_mirrors, bounces, early, glassy, absorbs, ends = rest
        sharpness = 1.7 * jnp.exp(jnp.tanh(sharper))  # 1.7 makes a logistic of a normal curve
        inside = sigmoid(sharpness * prepared["across"] + wider)
        inside *= sigmoid(sharpness * prepared["along"] + wider)
        acceptance = inside * sigmoid(within + 3)
        acceptance += (1 - inside) * logit_shift(prepared["beyond"], beyond)
        acceptance *= jnp.exp(-prepared["drift"] * softplus(drifts))

        counts = jax.nn.softmax(raw[..., _HEADS:-BINS] - _REFLECTIONS / 2)
        kept = (counts * jnp.exp(log_reflectance[..., None] * _REFLECTIONS)).sum(axis=-1)
        cosine = prepared["cosine"]
        glass = Glass(prepared["transmittance"], prepared["absorptance"])
        # Behind mirrors, two angles stand for all those at which the light meets the glass.
        at_glass = sigmoid(jnp.stack([steep + 2, slanted])) - cosine
        one_pane, absorbed = through_slab(glass, cosine + prepared["inner_cover"] * at_glass)
        passed = jnp.exp(jnp.log(jnp.maximum(one_pane, 1e-9)) * prepared["panes"])
        log_passed = jnp.log(passed[0] + sigmoid(how_many) * (passed[1] - passed[0]) + 1e-30)
        endwise = prepared["by_ends"] * sigmoid(by_ends - 1)
        outside = endwise + prepared["beside"]
        arriving = acceptance * kept * jnp.exp(log_passed)
        arriving += prepared["beside"] + endwise * jnp.exp(log_reflectance * softplus(detour))

        on_mirror = -jnp.expm1(log_reflectance * softplus(bounces + 1)) * (1 + outside)
        on_mirror *= jnp.exp(log_passed * sigmoid(early))
        in_glass = -jnp.expm1(log_passed) * 2 * sigmoid(glassy)
        lost = jnp.maximum(1 - arriving, 0)
        room = lost / jnp.maximum(on_mirror + in_glass, lost + 1e-9)
        escapes = jnp.maximum(lost - room * (on_mirror + in_glass), 0)
        warming = absorbed[0] / (1.0001 - one_pane[0])
        profile = jax.nn.softmax(raw[..., -BINS:])
        profile = jnp.where(prepared["mirrored"][..., None], profile[..., ::-1], profile)
        return {
            "arriving": arriving,
            "acceptance": acceptance,
            "intercept_factor": logit_shift(acceptance, on_mirrors),
            "mean_reflections": (counts * _REFLECTIONS).sum(axis=-1),
            "outside": outside,
            "mirror_loss": room * on_mirror,
            "glass_loss": room * in_glass,
            "glass_absorption": room * in_glass * logit_shift(warming, absorbs),
            "end_loss": escapes * sigmoid(ends) * (prepared["drift"] > 0),
            "lcr": (BINS * prepared["concentration"] * cosine * arriving)[..., None] * profile,
        }

    def error_scale(self, name: str, values: Arrays, prepared: Arrays, spread: Arrays) -> Array:
        if name == "lcr":
            ideal = prepared["concentration"] * prepared["cosine"]
            return 0.6 * values[name].max(axis=-1, keepdims=True) + 0.1 * ideal[..., None]
        if name == "mean_reflections":  # of hardly any light, it is mostly noise
            return 0.3 * (1 + values[name]) / (values["acceptance"] + 0.01)
        return {"arriving": 0.02, "acceptance": 0.04}.get(name, 0.15) * (1 + values["outside"])


@final
class CpcOptics(_Cavity):
    """Beyond its half-angle, a cut CPC takes the light between its rim's shadow and the far side
    of its absorber."""

    name = "cpc-optics"
    ranges: ClassVar = {
        "tube": Range(0, 1, "switch"),
        "end_mirrors": Range(0, 1, "switch"),
        "half_angle_deg": Range(8, 65, unit="deg"),
        "height_share": Range(0.1, 1),
        "length_ratio": Range(2, 300, "log"),  # in widths of the aperture
        "slope_error_mrad": Range(0, 12, unit="mrad"),  # with half the specularity error
        "sun_half_angle_mrad": Range(0, 12, unit="mrad"),
        **_OF_ANY,
        "transverse_deg": Range(-STEEPEST, STEEPEST, unit="deg"),
        "longitudinal_deg": Range(-STEEPEST, STEEPEST, unit="deg"),
    }

    def _shape(self, inputs: Arrays, scaled: Arrays, across: Array, along: Array) -> _Shape:
        tube, half_angle = inputs["tube"], DEGREE * inputs["half_angle_deg"]
        reach, top = cpc_rim(tube, half_angle, inputs["height_share"])
        slope, is_open = jnp.tan(across), 1 - inputs["end_mirrors"]
        far_side = 0.5 * (1 + tube * (1 / jnp.cos(across) - 1))
        beyond = jnp.clip((reach - top * slope + far_side) / (2 * reach), 0, 1)
        depth = jnp.maximum(top, tube / 2) + tube * math.pi / 4
        lengthwise = jnp.tan(along) / (2 * reach * inputs["length_ratio"])
        # A tube that stands out of its mirrors takes light beside the aperture, and has no cover.
        protruding = tube * jnp.maximum(0.5 - top, 0) / (2 * reach)
        over = tube * jnp.maximum(far_side - reach - top * slope, 0) / (2 * reach)
        own = [scaled[name] for name in ("tube", "end_mirrors", "half_angle_deg", "height_share")]
        own += [jnp.log(depth / reach), jnp.log(inputs["height_share"]) + 1, 4 * protruding]
        own += [jnp.log1p(3 * depth * lengthwise), scaled["length_ratio"], logit(beyond, 0.02) / 3]
        return _Shape(
            [*own, jnp.tanh(across / half_angle / 2) * 3 - 1.5],
            (half_angle - across, jnp.full((), 9.0)),
            beyond,
            is_open * depth * lengthwise,
            (is_open * depth + protruding) * lengthwise,
            over,
            inputs["panes"] * ~stands_out(tube, top),
            2 * reach / (1 + tube * (math.pi - 1)),
            jnp.zeros(()),
        )


def stands_out(tube: Array, top: Array) -> Array:
    """Whether a tube 1 m thick rises above a rim at that height."""
    return (tube > 0.5) & (top < 0.499)


@jnp.vectorize
def cpc_rim(tube: Array, half_angle: Array, share: Array) -> tuple[Array, Array]:
    """The reach and the height of a CPC's rim, over a plate 1 m wide or a tube 1 m thick."""
    flat = over_plate(0.5, half_angle, share * full_height(0.5, half_angle))[-1]
    rim = jnp.where(tube > 0.5, around_tube(0.5, half_angle, None, share)[-1], flat)
    return rim[0], rim[1]


@final
class CookerOptics(_Cavity):
    name = "cooker-optics"
    ranges: ClassVar = {
        "model": Range(0, 2, "whole"),  # 1995, V, 2020
        "half_angle_deg": Range(13, 27, unit="deg"),
        "length_ratio": Range(1.5, 3),  # of the 1995's cylinder, in diameters
        "lower_half_angle_deg": Range(24, 29.9, unit="deg"),  # of the V
        "slope_error_mrad": Range(0, 20, unit="mrad"),  # with half the specularity error
        "sun_half_angle_mrad": Range(0, 26, unit="mrad"),
        **_OF_ANY,
    }

    def _shape(self, inputs: Arrays, scaled: Arrays, across: Array, along: Array) -> _Shape:
        first, v, last = ((jnp.abs(inputs["model"] - k) < 0.5) * 1.0 for k in range(3))
        half_angle = DEGREE * inputs["half_angle_deg"]
        x, y = jnp.tan(across), jnp.tan(along)
        own = [2 * first - 1, 2 * v - 1, 2 * last - 1, scaled["half_angle_deg"]]
        own += [first * scaled["length_ratio"], v * scaled["lower_half_angle_deg"]]
        own += [3 * jnp.tanh(angle / half_angle / 2) - 1.5 for angle in (across, along)]
        # The 2020's corner walls have an edge of their own.
        own += [jnp.tanh((jnp.tan(half_angle) - (x + y) / 2**0.5) / w) for w in (0.07, 0.3)]
        own += [jnp.tanh(3 * (across - along))]
        sizes = (inputs[name] for name in ("length_ratio", "lower_half_angle_deg"))
        return _Shape(
            own,
            (half_angle - across, half_angle - along),
            jnp.full((), 0.1),
            jnp.zeros(()),
            jnp.zeros(()),
            jnp.zeros(()),
            inputs["panes"],
            _cooker_concentration(inputs["model"], inputs["half_angle_deg"], *sizes),
            1 - first,
        )


MODELS = "1995", "v", "2020"


def cooker_of(model: Any, half_angle_deg: Array, length: Array, lower_deg: Array) -> Tolokatsin:
    """The lossless cooker with those groups, around a cylinder 1 m thick."""
    own: dict[str, Any] = {"1995": {"length": length}, "2020": {}}
    own["v"] = {"lower_half_angle": DEGREE * lower_deg}
    return Tolokatsin(model, diameter=1.0, half_angle=DEGREE * half_angle_deg, **own[model])


@jnp.vectorize
def _cooker_concentration(model: Array, *groups: Array) -> Array:
    scenes = [cooker_of(name, *groups)._scene() for name in MODELS]
    each = jnp.stack([scene.aperture_area / scene.absorber_area for scene in scenes])
    return each[jnp.round(model).astype(int)]
