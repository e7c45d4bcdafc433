"""The tracer's results for a CPC or a Tolokatsin cooker, from their surrogates."""

import dataclasses
import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import ratio, root
from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.raytrace import CPC, DiffuseSky, Optics, PillboxSun, Sun, Tolokatsin, Tube
from heliograd.raytrace.light import AngleGrid, sky_weights, toward
from heliograd.raytrace.tracer import concentration_map
from heliograd.surrogates.forms._cavity_form import MODELS, STEEPEST, cpc_rim, stands_out
from heliograd.surrogates.forms._optics import middle_of, pillbox_like, with_doubts
from heliograd.surrogates.network import BINS_ALONG, Arrays, Surrogate, doubts, finish, prepare


def sky_of(collector: CPC | Tolokatsin) -> tuple[np.ndarray, np.ndarray, Sun]:
    """The middles of cells over a quarter of the sky, and a sun that blurs as much as one does."""
    grid = AngleGrid((90, 15) if isinstance(collector, CPC) else (36, 36), (True, True))
    return grid.centres(0), grid.centres(1), Sun(PillboxSun(math.pi / 2 / grid.counts[0] / 3**0.5))


def within_reach(angles: Array | np.ndarray) -> Array:
    """The last degrees above the aperture's plane bring too little light to tell apart."""
    return jnp.clip(angles, -STEEPEST * DEGREE, STEEPEST * DEGREE)


@eqx.filter_jit
def predict_cavity(
    model: Surrogate, collector: CPC | Tolokatsin, sun: Sun
) -> tuple[Optics, Arrays]:
    """What `trace` would give, and the model's inputs, which are not checked against its domain.

    Absorptance, soiling and the cosine are applied here. The LCR is even along the absorber.
    """
    if isinstance(sun.shape, DiffuseSky):
        groups, ideal, unsure = _under_diffuse(model, collector)
    else:
        groups, ideal, unsure = _under(model, collector, sun)
    mirror, cover, scene = collector.mirror, collector.cover, collector._scene()
    absorptance = (collector.absorber if isinstance(collector, CPC) else collector).absorptance
    clean = 1.0 if cover is None else (1 - cover.glass.soiling) ** cover.panes
    absorbing = ratio(1 - mirror.reflectance, 1 - groups["reflectance"])
    arriving = clean * ideal["arriving"]
    inner = isinstance(collector, Tolokatsin) and collector.model != "1995"  # mirrors come first
    on_mirrors = ideal["mirror_loss"] * (1.0 if inner else clean)
    on_cover = ideal["arriving"] + ideal["glass_loss"] if inner else jnp.ones(())
    shares = {
        "mirror_absorption": on_mirrors * absorbing,
        "mirror_soiling": on_mirrors * (1 - absorbing),
        "glass_soiling": on_cover * (1 - clean),
        "glass_reflection": clean * (ideal["glass_loss"] - ideal["glass_absorption"]),
        "glass_absorption": clean * ideal["glass_absorption"],
        "blocking": jnp.zeros(()),
        "bounce_limit": jnp.zeros(()),
        "end_loss": clean * ideal["end_loss"],
        "absorber_reflection": arriving * (1 - absorptance),
    }
    shares["spillage"] = 1 - arriving * absorptance - sum(shares.values())
    incident = sun.dni * scene.aperture_area * toward(sun).z
    optics = Optics(
        optical_efficiency=arriving * absorptance,
        intercept_factor=ideal["intercept_factor"],
        acceptance=ideal["acceptance"],
        mean_reflections=ideal["mean_reflections"],
        input=incident,
        absorbed=incident * arriving * absorptance,
        outside_aperture=incident * ideal["outside"],
        losses={name: incident * share for name, share in shares.items()},
        lcr=concentration_map(scene, jnp.tile(clean * ideal["lcr"], (BINS_ALONG, 1))),
        faces=None,
        aperture_area=jnp.asarray(scene.aperture_area),
        geometric_concentration=jnp.asarray(scene.aperture_area / scene.absorber_area),
        rays=0,
    )
    return with_doubts(optics, unsure), groups


def _under(
    model: Surrogate, collector: CPC | Tolokatsin, sun: Sun
) -> tuple[Arrays, Arrays, Arrays]:
    """The model's inputs, its outputs and their uncertainties."""
    mirror, cover = collector.mirror, collector.cover
    blur = root(mirror.slope_error**2 + mirror.specularity_error**2 / 4)
    groups = middle_of(model) | {
        "slope_error_mrad": blur / MILLIRADIAN,
        "sun_half_angle_mrad": pillbox_like(sun) / MILLIRADIAN,
        "transverse_deg": sun.transverse / DEGREE,
        "longitudinal_deg": sun.longitudinal / DEGREE,
        "reflectance": mirror.reflectance * (1 - mirror.soiling),
        "panes": 0 if cover is None else cover.panes,
    }
    if cover is not None:
        groups["transmittance"] = passed = cover.glass.transmittance
        groups["glass_absorbed_share"] = ratio(cover.glass.absorptance, 1 - passed)
    groups |= _of_cpc(collector) if isinstance(collector, CPC) else _of_cooker(collector)
    inputs = {name: jnp.asarray(value, float) for name, value in groups.items()}
    prepared = prepare(model, inputs)
    outputs = finish(model, prepared)
    return inputs, outputs, doubts(model, prepared, outputs)


def _under_diffuse(model: Surrogate, collector: CPC | Tolokatsin) -> tuple[Arrays, Arrays, Arrays]:
    """The means of `_under` over an even sky."""
    across, along, sun = sky_of(collector)
    weights = sky_weights(across, along)
    x, y = within_reach(across[:, None]), within_reach(along)
    groups, *both = _under(model, collector, dataclasses.replace(sun, transverse=x, longitudinal=y))
    cosine = 1 / jnp.sqrt(1 + jnp.tan(x) ** 2 + jnp.tan(y) ** 2)

    def mean(name: str, values: Array) -> Array:
        if name == "lcr":
            half = (values * (weights / cosine)[..., None]).sum(axis=(0, 1)) / weights.sum()
            return (half + half[::-1]) / 2
        own = weights * both[0]["acceptance"] if name == "mean_reflections" else weights
        return (values * own).sum() / own.sum()

    outputs, unsure = ({name: mean(name, x) for name, x in part.items()} for part in both)
    return groups, outputs, unsure


def _of_cpc(cpc: CPC) -> dict[str, Array | float]:
    tube = isinstance(cpc.absorber, Tube)
    size = cpc.absorber.diameter if isinstance(cpc.absorber, Tube) else cpc.absorber.width
    (reach, top), share = cpc._profile()[-1], cpc.height_share
    if cpc.rincon:
        lowest, whole = -tube * math.pi / 4, cpc_rim(float(tube), cpc.half_angle, 1.0)[1]
        share = (top / size - lowest) / (whole - lowest)
    if cpc.cover is not None:  # no CPC, though only its checks would say so
        share = jnp.where(stands_out(jnp.asarray(float(tube)), top / size), jnp.nan, share)
    return {
        "tube": tube,
        "end_mirrors": cpc.end_mirrors,
        "half_angle_deg": cpc.half_angle / DEGREE,
        "height_share": share,
        "length_ratio": cpc._length / (2 * reach),
    }


def _of_cooker(cooker: Tolokatsin) -> dict[str, Array | float]:
    groups: dict[str, Array | float] = {"model": MODELS.index(cooker.model)}
    if cooker.model == "1995":
        groups["length_ratio"] = cooker._size("length") / cooker._size("diameter")
    if cooker.model == "v":
        groups["lower_half_angle_deg"] = cooker._size("lower_half_angle") / DEGREE
    return groups | {"half_angle_deg": cooker._size("half_angle") / DEGREE}
