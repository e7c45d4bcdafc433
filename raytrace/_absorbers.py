"""The receiver as light meets it."""

from typing import final

import equinox as eqx

from heliograd._arrays import Real, check_range, real, whole_number
from heliograd.raytrace._materials import Glass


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
    """A flat absorber that takes light on its upper face. `width` (m) is a disc's diameter."""

    width: Real = real()
    absorptance: Real = real(default=1.0)

    def __check_init__(self) -> None:
        check_range("The plate's width", self.width, 0, unit="m", above=True)
        check_range("The plate's absorptance", self.absorptance, 0, 1)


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
