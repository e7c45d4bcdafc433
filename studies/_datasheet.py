"""A trough's optics from tested coefficients, in place of a trace."""

from typing import final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import Real, is_traced, ratio
from heliograd.raytrace import Glass, end_loss
from heliograd.studies._coating import absorptance_of
from heliograd.studies._collector import build_glass, has_glass
from heliograd.studies._reader import Reader


@final
class Datasheet(eqx.Module):
    """`passed` holds, in order, the share of the remaining light that escapes each loss."""

    passed: tuple[Real, ...]
    names: tuple[str, ...] = eqx.field(static=True)
    linear: Real  # 1/rad
    quadratic: Real  # 1/rad2
    sizes: tuple[Real, Real, Real] | None  # width, focal length and length, for the end loss

    def shares(self, incidence: Array) -> dict[str, Array]:
        """Every fate as a share of the beam on the aperture, at `incidence` (rad)."""
        angle = jnp.abs(incidence)
        modifier = 1 + (self.linear + self.quadratic * angle) * angle / jnp.cos(angle)
        steps = [("incidence_angle", jnp.clip(modifier, 0, 1))]
        if self.sizes is not None:
            steps.append(("end_loss", 1 - end_loss(*self.sizes, angle)))
        shares, left = {}, jnp.ones_like(angle)
        for name, passed in (*steps, *zip(self.names, self.passed, strict=True)):
            shares[name], left = left * (1 - passed), left * passed
        return shares | {"absorbed": left}


def build_datasheet(read: Reader, in_line: int = 1) -> Datasheet | None:
    """The case's coefficients for `in_line` collectors end to end, or None if it has none."""
    efficiency, intercept = read("datasheet.optical_efficiency"), read("datasheet.intercept_factor")
    if efficiency is None and intercept is None:
        if not any(name.startswith("datasheet.") for name in read.case):
            return None
        raise read.error("[datasheet] needs optical_efficiency or intercept_factor. Add one.")
    if efficiency is not None and intercept is not None:
        raise read.error("[datasheet] has both optical_efficiency and intercept_factor. Keep one.")
    glass = build_glass(read) if has_glass(read) else Glass(1, 0)
    absorptance = absorptance_of(read)
    passed = {"mirror_soiling": 1 - read("mirror.soiling"), "glass_soiling": 1 - glass.soiling}
    if efficiency is None:
        passed = {"mirror_absorption": read("mirror.reflectance"), "spillage": intercept} | passed
        passed |= {
            "glass_absorption": 1 - glass.absorptance,
            "glass_reflection": glass.transmittance / (1 - glass.absorptance),
            "absorber_reflection": absorptance,
        }
    else:
        # Only the sunlight that warms the glass is told apart, since the heat balance needs it.
        both = efficiency * (1 + ratio(glass.absorptance, absorptance * glass.transmittance))
        both = jnp.minimum(both, 1)
        passed |= {"optics_at_normal_incidence": both, "glass_absorption": ratio(efficiency, both)}
    sizes = None
    if not read("datasheet.includes_end_loss"):
        width, focal_length = (
            read(f"concentrator.{n}_m") for n in ("aperture_width", "focal_length")
        )
        sizes = width, focal_length, in_line * read("concentrator.length_m")
    slopes = read("datasheet.iam_linear_per_deg"), read("datasheet.iam_quadratic_per_deg2")
    return Datasheet(tuple(passed.values()), tuple(passed), *slopes, sizes)


def aperture_area(read: Reader, gross: Real) -> Real:
    """One collector's aperture, m2: `gross`, unless a trough's datasheet gives a net area."""
    if read("concentrator.type") != "trough":
        return gross
    net = read("datasheet.aperture_area_m2")
    if net is not None and not is_traced(net, gross) and net > 1.02 * gross:
        raise read.error(
            f"datasheet.aperture_area_m2 ({net:g}) exceeds the width x length of one collector "
            f"({gross:g}). Give one collector's area."
        )
    return gross if net is None else net
