"""The receiver as light meets it."""

from typing import final

import equinox as eqx
import numpy as np
from jax import Array

from heliograd._arrays import Real, check_range, is_traced, real, whole_number
from heliograd._errors import InputError
from heliograd.raytrace.light import Glass
from heliograd.raytrace.surfaces._checks import check_lengths


@final
class Tube(eqx.Module):
    """An absorber tube. The light that it reflects counts as lost.

    Attributes:
        diameter: Its outer one, m.
        absorptance: 0 to 1, assumed to be the same at every angle.
        offset_x, offset_z: Move it and its envelope from the focus, sideways and away from the
            vertex, m.
    """

    diameter: Real = real()
    absorptance: Real = real(default=1.0)
    offset_x: Real = real(default=0.0)
    offset_z: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_lengths("The tube's", self, "diameter")
        check_range("The tube's absorptance", self.absorptance, 0, 1)
        check_range("The tube's offset_x", self.offset_x)
        check_range("The tube's offset_z", self.offset_z)

    @property
    def _is_offset(self) -> bool:
        return bool(np.any(self.offset_x) or np.any(self.offset_z))


@final
class Plate(eqx.Module):
    """A flat absorber that takes light on one face.

    Attributes:
        width: Along x, or a disc's diameter, m.
        absorptance: 0 to 1, assumed to be the same at every angle.
    """

    width: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_lengths("The plate's", self, "width")
        check_range("The plate's absorptance", self.absorptance, 0, 1)


@final
class Drum(eqx.Module):
    """An upright cylinder: a pot, or a tower's external receiver.

    Attributes:
        diameter, height: Its outer sizes, m.
        absorptance: 0 to 1, assumed to be the same at every angle.
    """

    diameter: Real = real()
    height: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_lengths("The drum's", self, "diameter", "height")
        check_range("The drum's absorptance", self.absorptance, 0, 1)


@final
class Panel(eqx.Module):
    """A tower's flat receiver.

    Attributes:
        width, height: Its sides, m. The width is level.
        normal: Of the face that takes light, as (east, north, up) of any length.
        absorptance: 0 to 1, assumed to be the same at every angle.
    """

    width: Real = real()
    height: Real = real()
    normal: Array = real(default=(0.0, 1.0, 0.0))
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_lengths("The panel's", self, "width", "height")
        check_range("The panel's absorptance", self.absorptance, 0, 1)
        check_range("The panel's normal", self.normal)
        if self.normal.shape != (3,) or not (is_traced(self.normal) or np.any(self.normal)):
            raise InputError("The panel's normal must be three numbers, not all of them zero.")


@final
class Cavity(eqx.Module):
    """A hollow cylinder that is lit through a mouth, where rays end.

    Its walls are assumed to reflect diffusely and to be lit evenly; see `apparent_absorptance`.

    Attributes:
        diameter: Of the mouth, m; no more than the inner diameter.
        inner_diameter, depth: Of the hollow, m.
        absorptance: Of the walls, 0 to 1.
    """

    diameter: Real = real()
    inner_diameter: Real = real()
    depth: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_lengths("The cavity's", self, "diameter", "inner_diameter", "depth")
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
    """Flat glazing. The light that it reflects counts as lost.

    Attributes:
        glass: Of each pane.
        panes: Their number, 1 to 4. They act one after another.
    """

    glass: Glass = eqx.field(default_factory=Glass)
    panes: int = eqx.field(default=1, static=True)

    def __check_init__(self) -> None:
        whole_number("The cover's panes", self.panes, 1, 4)


@final
class Envelope(eqx.Module):
    """A thin glass tube around the absorber. The light that it reflects counts as lost.

    It dims rays and does not bend them: a concentric wall keeps a ray's distance from the axis.

    Attributes:
        diameter: Its outer one, m.
        glass: Of its wall.
    """

    diameter: Real = real()
    glass: Glass = eqx.field(default_factory=Glass)

    def __check_init__(self) -> None:
        check_lengths("The envelope's", self, "diameter")


def outer_diameter(tube: Tube, envelope: Envelope | None) -> np.ndarray:
    """That of the envelope, which must clear the tube, or else the tube's own."""
    outer = np.asarray((envelope or tube).diameter)
    if envelope is not None and np.any(outer <= np.asarray(tube.diameter)):
        raise InputError("The envelope's diameter must be larger than the tube's.")
    return outer
