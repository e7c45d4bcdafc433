"""What the optical surrogates share: the way between their shares and a trace's results."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import root
from heliograd.raytrace import GaussianSun, Optics, PillboxSun, PointSun, Sun
from heliograd.surrogates.network import Arrays, Surrogate

SUN_SHAPES = (PointSun, PillboxSun, GaussianSun)
"""The shapes that the groups can describe."""


def middle_of(model: Surrogate) -> dict[str, Array | float]:
    """The inputs that a design has no use for take the middle of the model's domain."""
    return {name: (span.low + span.high) / 2 for name, span in model.domain.items()}


def pillbox_like(sun: Sun) -> Array:
    """The half-angle of the pillbox with the sun's variance, rad."""
    return root(
        getattr(sun.shape, "half_angle", 0.0) ** 2 + 4 * getattr(sun.shape, "sigma", 0.0) ** 2
    )


def labels_of(optics: Optics, names: tuple[str, ...]) -> tuple[Arrays, Arrays]:
    """A form's outputs with those `names`, and their errors, from traces of its designs."""

    def named(figures: Optics) -> Arrays:
        assert figures.lcr is not None
        losses = {name: lost / optics.input for name, lost in figures.losses.items()}
        labels = {
            "arriving": figures.optical_efficiency,
            "acceptance": figures.acceptance,
            "intercept_factor": figures.intercept_factor,
            "mean_reflections": figures.mean_reflections,
            "outside": figures.outside_aperture / optics.input,
            "mirror_loss": losses["mirror_absorption"],
            "glass_loss": losses["glass_absorption"] + losses["glass_reflection"],
            "glass_absorption": losses["glass_absorption"],
            "end_loss": losses["end_loss"],
            "lcr": figures.lcr.across,
        }
        return {name: labels[name] for name in names}

    return named(optics), named(optics.standard_error)


def with_doubts(optics: Optics, doubts: Arrays) -> Optics:
    """`optics` with the model's uncertainties as its standard errors."""
    zero, intercept = jax.tree.map(jnp.zeros_like, optics), doubts["intercept_factor"]
    assert zero.lcr is not None
    by_loss = {
        "spillage": "end_loss",
        "glass_reflection": "glass_loss",
        "mirror_absorption": "mirror_loss",
    }
    lcr = {"across": doubts["lcr"], "map": zero.lcr.map + doubts["lcr"]}
    lcr["along"] = zero.lcr.along + doubts["lcr"].mean()
    incident = jax.lax.stop_gradient(optics.input)
    errors = dataclasses.replace(
        zero,
        optical_efficiency=doubts["arriving"],
        intercept_factor=intercept,
        acceptance=doubts.get("acceptance", intercept),
        mean_reflections=doubts.get("mean_reflections", zero.mean_reflections),
        absorbed=incident * doubts["arriving"],
        losses={name: incident * doubts.get(by_loss.get(name, name), 0.0) for name in zero.losses},
        lcr=dataclasses.replace(zero.lcr, **lcr),
    )
    return dataclasses.replace(optics, _error=errors)
