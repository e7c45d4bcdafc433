"""Ways for the fluid to pass through a receiver, other than in its one tube."""

from typing import final

import equinox as eqx

from heliograd._arrays import Real, check_range, real
from heliograd.thermal.common import check_singles


@final
class Pipes(eqx.Module):
    """Copies of the receiver's tube side by side, which share the flow equally.

    Attributes:
        count: Their number. It need not be whole, so that results are smooth in a spacing.
        heated: The share of each one's circumference that takes the heat in.
        resistance: From the absorber to each one's outside, as of a bond, m K/W.
        fin_area: The cross-section of other metal that warms with each, m2.
    """

    count: Real = real(default=1.0)
    heated: Real = real(default=1.0)
    resistance: Real = real(default=0.0)
    fin_area: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("set of pipes", self)
        check_range("The number of pipes side by side", self.count, 0.999)
        check_range("The pipes' heated share", self.heated, 0, 1, above=True)
        check_range("The pipes' resistance", self.resistance, 0, unit="m K/W")
        check_range("The pipes' fin_area", self.fin_area, 0, unit="m2")


@final
class Duct(eqx.Module):
    """A wide, shallow duct under the absorber, in place of the tube.

    The absorber is a sheet of the receiver's `wall_thickness`. It also radiates to the floor,
    which passes that heat to the fluid.

    Attributes:
        width: Across the flow, m.
        depth: From the absorber to the floor, m.
        emittance: Of both those faces; the default is assumed.
    """

    width: Real = real()
    depth: Real = real()
    emittance: Real = real(default=0.9)

    def __check_init__(self) -> None:
        check_singles("duct", self)
        check_range("The duct's width", self.width, 0, unit="m", above=True)
        check_range("The duct's depth", self.depth, 0, unit="m", above=True)
        check_range("The duct's emittance", self.emittance, 0, 1)


@final
class Lumped(eqx.Module):
    """A passage known only by its figures per metre, in place of the tube. It has no friction.

    Attributes:
        flow_area: The fluid that it holds, m3/m.
        heat_capacity: Of all else, J/(m K).
        resistance: From the surface to the fluid, m K/W.
    """

    flow_area: Real = real()
    heat_capacity: Real = real(default=0.0)
    resistance: Real = real(default=0.0)

    def __check_init__(self) -> None:
        check_singles("lumped passage", self)
        check_range("The passage's flow_area", self.flow_area, 0, unit="m2", above=True)
        check_range("The passage's heat_capacity", self.heat_capacity, 0, unit="J/(m K)")
        check_range("The passage's resistance", self.resistance, 0, unit="m K/W")


Channel = Pipes | Duct | Lumped
