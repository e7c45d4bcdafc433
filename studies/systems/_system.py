"""What jobs ask of whatever uses the collectors' heat."""

import abc
import math
from typing import ClassVar

from heliograd._arrays import is_traced
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Reader, add_word, declare, size, word
from heliograd.studies.plans import Figures, Options, Plan

declare(
    "system",
    word(
        "system.type",
        "The kind of system. If absent, it follows from the case's sections, fluid and load.",
        "",
        None,
    ),
    size(
        "system.step_min",
        "The longest time step of a system's simulation. The default is 7.5 minutes with a "
        "parallel heater, and some uses, such as a still or a pond, have their own.",
        60,
        15.0,
        continuous=False,
    ),
)

SYSTEMS: list[type["System"]] = []
"""Every kind of system. Defining a subclass with a `name` adds it."""


class System(abc.ABC):
    """The system of the case in `read`. Its methods read the case into the plans of the jobs."""

    name: ClassVar[str]
    priority: ClassVar[int] = 0  # of the kinds that fit a case, the highest is taken
    is_cooker: ClassVar[bool] = False  # whether a meal, and not a flow, takes the heat

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            SYSTEMS.append(cls)

    def __init__(self, read: Reader) -> None:
        self.read = read

    @classmethod
    @abc.abstractmethod
    def fits(cls, case: Case) -> bool:
        """Whether the case describes this kind."""

    @abc.abstractmethod
    def year(self, weather: Weather, options: Options) -> Plan:
        """The plan of `annual`."""

    @property
    def needs_clock(self) -> bool:
        """Whether its year reads the weather's times, which JAX cannot trace."""
        return self.read.case.has_section("load")

    def steady(self, options: Options) -> Plan | None:
        """The plan of `heat`, unless that is one collector in which a liquid or air warms."""
        return None

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        """The plan of `transient`."""
        raise self.read.error(
            "this is no cooker, store or steam plant: it has no [meal] and no [store]. Add one, "
            "or use `heat` or `annual`."
        )


class NamedSystem(System):
    """A kind that `system.type` names."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            add_word("system.type", cls.name)

    @classmethod
    def fits(cls, case: Case) -> bool:
        return case["system.type"] == cls.name if "system.type" in case else cls.is_implied(case)

    @classmethod
    @abc.abstractmethod
    def is_implied(cls, case: Case) -> bool:
        """Whether a case without `system.type` describes this kind."""


class ChosenSystem(NamedSystem):
    """A kind that its own `section` implies."""

    priority = 3
    section: ClassVar[str]

    @classmethod
    def is_implied(cls, case: Case) -> bool:
        return case.has_section(cls.section)

    def substeps(self, step: float, usual: float | None = None) -> int:
        """The parts into which to cut a `step` in s. `usual` replaces the key's default, in min."""
        self.read("system.type", self.name)
        return substeps_of(self.read, step, usual)


def substeps_of(read: Reader, step: float, usual: float | None = None) -> int:
    """As `ChosenSystem.substeps`."""
    return max(math.ceil(step / read("system.step_min", usual) - 1e-6), 1)


def check_idle_keys(read: Reader) -> None:
    """Warn of the keys of stores, systems and uses that this system has not read."""
    read.excuse("store.duration_h", "store.schedule")  # they serve a `transient`
    for part in ("store", "system", "use"):
        read.check_idle(part, "this system")


def system_of(read: Reader) -> System:
    """The case's system."""
    fitting = (kind for kind in SYSTEMS if kind.fits(read.case))
    return max(fitting, key=lambda kind: kind.priority)(read)


def unless_reached(figures: Figures, **times: str) -> Figures:
    """`figures`, with None for each of the `times` whose flag, given as its keyword, is false."""
    flags = () if is_traced(figures) else times
    return figures | {times[flag]: None for flag in flags if not figures[flag]}
