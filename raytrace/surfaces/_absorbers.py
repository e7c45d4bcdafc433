"""The receiver as light meets it."""

from typing import final

import equinox as eqx
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.light import Glass


@final
class Tube(eqx.Module):
    """An absorber tube of outer `diameter` (m), with the same `absorptance` at every angle.

    The offsets (m) move it, and its envelope, from the focus: `offset_x` sideways and `offset_z`
    away from the vertex. The light that it reflects counts as lost.
    """

    diameter: Real = real()
    absorptance: Real = real(default=1.0)
    offset_x: Real = real(default=0.0)
    offset_z: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_range("The tube's diameter", self.diameter, 0, unit="m", above=True)
        check_range("The tube's absorptance", self.absorptance, 0, 1)
        check_range("The tube's offset_x", self.offset_x)
        check_range("The tube's offset_z", self.offset_z)


@final
class Plate(eqx.Module):
    """A flat absorber that takes light on one face. `width` (m) is a disc's diameter."""

    width: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_range("The plate's width", self.width, 0, unit="m", above=True)
        check_range("The plate's absorptance", self.absorptance, 0, 1)


@final
class Drum(eqx.Module):
    """An upright cylinder of `diameter` and `height` (m): a pot, or a tower's external receiver."""

    diameter: Real = real()
    height: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_range("The drum's diameter", self.diameter, 0, unit="m", above=True)
        check_range("The drum's height", self.height, 0, unit="m", above=True)
        check_range("The drum's absorptance", self.absorptance, 0, 1)


@final
class Panel(eqx.Module):
    """A tower's flat receiver, `width` by `height` (m), whose width is level.

    It takes light on the face whose `normal` is given as (east, north, up), of any length.
    """

    width: Real = real()
    height: Real = real()
    normal: Array = real(default=(0.0, 1.0, 0.0))
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_range("The panel's width", self.width, 0, unit="m", above=True)
        check_range("The panel's height", self.height, 0, unit="m", above=True)
        check_range("The panel's absorptance", self.absorptance, 0, 1)
        check_range("The panel's normal", self.normal)
        if self.normal.shape != (3,) or not (is_traced(self.normal) or np.any(self.normal)):
            raise InputError("The panel's normal must be three numbers, not all of them zero.")


@final
class Cavity(eqx.Module):
    """A hollow cylinder of `inner_diameter` and `depth`, lit through a mouth of `diameter` (m).

    `absorptance` is that of its walls, which reflect diffusely. Rays end at the mouth.
    """

    diameter: Real = real()
    inner_diameter: Real = real()
    depth: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        for name in ("diameter", "inner_diameter", "depth"):
            check_range(f"The cavity's {name}", getattr(self, name), 0, unit="m", above=True)
        check_range("The cavity's absorptance", self.absorptance, 0, 1)
        sizes = self.diameter, self.inner_diameter
        if not is_traced(sizes) and np.any(np.greater(*sizes)):
            raise InputError("The cavity's mouth must be no wider than its inside.")

    @property
    def apparent_absorptance(self) -> Real:
        """Of the mouth: a / (a + (1 - a) mouth / walls), for walls that are lit evenly."""
        bore, own = self.inner_diameter, self.absorptance
        walls = 2 * bore**2 + 4 * bore * self.depth - self.diameter**2
        return own / (own + (1 - own) * self.diameter**2 / walls)


@final
class Cover(eqx.Module):
    """One to four flat `panes` of `glass`. The light that they reflect counts as lost."""

    glass: Glass = eqx.field(default_factory=Glass)
    panes: int = eqx.field(default=1, static=True)

    def __check_init__(self) -> None:
        whole_number("The cover's panes", self.panes, 1, 4)


@final
class Envelope(eqx.Module):
    """A thin glass tube of outer `diameter` (m) around the absorber.

    It dims rays and does not bend them: a concentric wall leaves a ray's distance from the axis
    as it was. The light that it reflects counts as lost.
    """

    diameter: Real = real()
    glass: Glass = eqx.field(default_factory=Glass)

    def __check_init__(self) -> None:
        check_range("The envelope's diameter", self.diameter, 0, unit="m", above=True)
