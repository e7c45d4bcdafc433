"""Between troughs and the groups and shares of the trough-optics surrogate."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import ratio, root
from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.raytrace import Envelope, Glass, Mirror, Optics, PillboxSun, Sun, Trough, Tube
from heliograd.raytrace.light import toward
from heliograd.raytrace.tracer import concentration_map
from heliograd.surrogates.forms._optics import middle_of, with_doubts
from heliograd.surrogates.forms._trough_form import drifts
from heliograd.surrogates.network import BINS_ALONG, Arrays, Surrogate, doubts, finish, prepare


def design_of(groups: Arrays) -> tuple[Trough, Sun]:
    """A lossless trough, in glass, with these groups and a focal length of 1 m."""
    width = 4 * jnp.tan(DEGREE * groups["rim_angle_deg"] / 2)
    diameter = width / (math.pi * groups["concentration"])
    # Glass that passes everything is no glass, and needs no second compilation.
    lost = groups["glass"] * (1 - groups["transmittance"])
    glass = Glass(1 - lost, lost * groups["glass_absorbed_share"])
    trough = Trough(
        width,
        jnp.ones_like(width),
        groups["length_ratio"],
        Tube(diameter, 1, *(diameter * groups[f"offset_{axis}_ratio"] for axis in "xz")),
        Mirror(1, *(MILLIRADIAN * groups[f"{n}_mrad"] for n in ("slope_error", "beam_sigma"))),
        Envelope(diameter * groups["glass_ratio"], glass),
        MILLIRADIAN * groups["mispointing_mrad"],
    )
    shape = PillboxSun(MILLIRADIAN * groups["sun_half_angle_mrad"])
    return trough, Sun(shape, longitudinal=DEGREE * groups["incidence_deg"])


def _groups_of(model: Surrogate, trough: Trough, sun: Sun) -> Arrays:
    tube, envelope, shape = trough.absorber, trough.envelope, sun.shape
    sigma = jnp.asarray(getattr(shape, "sigma", 0.0))
    groups = middle_of(model) | {
        "rim_angle_deg": trough.rim_angle / DEGREE,
        "concentration": trough.aperture_width / (math.pi * tube.diameter),
        "slope_error_mrad": trough.mirror.slope_error / MILLIRADIAN,
        "beam_sigma_mrad": root(sigma**2 + trough.mirror.specularity_error**2) / MILLIRADIAN,
        "sun_half_angle_mrad": getattr(shape, "half_angle", 0.0) / MILLIRADIAN,
        "mispointing_mrad": (sun.transverse + trough.tracking_error) / MILLIRADIAN,
        "offset_x_ratio": tube.offset_x / tube.diameter,
        "offset_z_ratio": tube.offset_z / tube.diameter,
        "incidence_deg": jnp.abs(sun.longitudinal) / DEGREE,
        "length_ratio": trough.length / trough.focal_length,
        "glass": float(envelope is not None),
    }
    if envelope is not None:
        glass = envelope.glass
        groups["glass_ratio"] = envelope.diameter / tube.diameter
        groups["transmittance"] = glass.transmittance
        groups["glass_absorbed_share"] = ratio(glass.absorptance, 1 - glass.transmittance)
    return {name: jnp.asarray(value, float) for name, value in groups.items()}


@eqx.filter_jit
def predict_trough(model: Surrogate, trough: Trough, sun: Sun) -> tuple[Optics, Arrays]:
    """What `trace` would give, and the model's inputs, which are not checked against its domain.

    Reflectance, absorptance, soiling and the cosine are applied here, outside the network.
    """
    groups = _groups_of(model, trough, sun)
    prepared = prepare(model, groups)
    ideal = finish(model, prepared)
    mirror, absorptance = trough.mirror, trough.absorber.absorptance
    kept = mirror.reflectance * (1 - mirror.soiling)
    clean = 1 - (0.0 if trough.envelope is None else trough.envelope.glass.soiling)

    def dimmed(total: Array, direct: Array) -> Array:
        """A share, or an LCR, once the mirror has taken its part of what is not `direct`."""
        return direct + kept * (total - direct)

    arriving = dimmed(ideal["arriving"], prepared["direct"])
    in_glass = dimmed(ideal["glass_loss"], prepared["on_tube"] - prepared["direct"])
    warming = ratio(ideal["glass_absorption"], ideal["glass_loss"])
    on_mirror = 1 - prepared["shadow"]
    escapes = 1 - on_mirror * (1 - kept) - arriving - in_glass
    at_ends = ratio(ideal["end_loss"], 1 - ideal["arriving"] - ideal["glass_loss"])
    at_ends = jnp.clip(at_ends, 0, 1)
    shares = {
        "mirror_absorption": on_mirror * (1 - mirror.reflectance),
        "mirror_soiling": on_mirror * mirror.reflectance * mirror.soiling,
        "glass_soiling": (arriving + in_glass) * (1 - clean),
        "glass_reflection": clean * in_glass * (1 - warming),
        "glass_absorption": clean * in_glass * warming,
        "blocking": jnp.zeros(()),
        "bounce_limit": jnp.zeros(()),
        "spillage": jnp.maximum(escapes, 0) * (1 - at_ends),
        "end_loss": jnp.maximum(escapes, 0) * at_ends,
        "absorber_reflection": clean * arriving * (1 - absorptance),
    }

    # The sunward end of the tube is dark for as far as each strip's light drifts.
    edges = jnp.arange(BINS_ALONG)[:, None] / BINS_ALONG
    lit = jnp.clip((1 - drifts(groups) - edges) * BINS_ALONG, 0, 1).mean(axis=1) + 1e-6
    lit = jnp.where(sun.longitudinal < 0, lit[::-1], lit) / lit.mean()
    direct = prepared["direct_lcr"]
    flux = clean * (direct + kept * (ideal["lcr"] - direct) * lit[:, None])

    scene = trough._scene()
    incident = sun.dni * scene.aperture_area * toward(sun).turned_about_y(scene.tracking_error).z
    reflected = on_mirror * ideal["intercept_factor"]
    optics = Optics(
        optical_efficiency=clean * arriving * absorptance,
        intercept_factor=ideal["intercept_factor"],
        acceptance=prepared["shadow"] + reflected,
        mean_reflections=ratio(reflected, prepared["shadow"] + reflected),
        input=incident,
        absorbed=incident * clean * arriving * absorptance,
        outside_aperture=incident * (prepared["on_tube"] - prepared["shadow"]),
        losses={name: incident * share for name, share in shares.items()},
        lcr=concentration_map(scene, flux),
        faces=None,
        aperture_area=jnp.asarray(scene.aperture_area),
        geometric_concentration=groups["concentration"],
        rays=0,
    )
    return with_doubts(optics, doubts(model, prepared, ideal)), groups
