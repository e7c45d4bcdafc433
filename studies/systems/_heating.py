"""What all systems with a load share: collectors, a store, the load and an auxiliary heater."""

import abc
import dataclasses
from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from heliograd._arrays import Real, as_real, is_traced
from heliograd._files import PathLike
from heliograd._units import ZERO_CELSIUS
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Reader
from heliograd.studies.collectors import Family, family_of, has_collector
from heliograd.studies.components import (
    OPEN_TANK,
    CollectorField,
    HeatLoad,
    air_of,
    availability_of,
    build_circuit,
    build_fluid,
    build_load,
    check_reach,
    loops_of,
    pump_power,
    wants_steam,
)
from heliograd.studies.plans import Options, Plan
from heliograd.studies.sunlight import Sky
from heliograd.studies.systems._controls import (
    FLOW_CONTROL,
    build_backup,
    flow_of,
    read_heater,
    with_flow_control,
    with_freeze_protection,
)
from heliograd.studies.systems._heating_year import HeatingYear
from heliograd.studies.systems._period import read_period
from heliograd.studies.systems._store_alone import plan_store_alone
from heliograd.studies.systems._system import NamedSystem, check_idle_keys, substeps_of
from heliograd.studies.systems._use import Machine, Use, economics_of, has_machine, machine_of
from heliograd.thermal import Fluid
from heliograd.thermal.stores import NoStore, Store
from heliograd.thermal.systems import Circuit

_PARALLEL_STEP = 7.5  # min; such a heater turns on how hot the top of the tank is
_USUAL_FLOW = 0.015  # kg/(s m2): the scale of a flow that no pump sets


class Storage(NamedTuple):
    """A store with what a system needs to know of it."""

    store: Store
    highest: Real  # K
    freezing: Real = 0.0  # K, of what it holds
    volume: Real = 0.0  # m3


class HeatingSystem(NamedSystem):
    """A subclass is one `system.type`. It gives its store, and changes the answers that differ."""

    priority = 1
    medium: ClassVar[str] = "liquid"  # that the load takes; or "air" or "steam"
    needed_fluid: ClassVar[str | None] = None  # in the collectors
    store_types: ClassVar[tuple[str, ...]] = ("tank",)
    pumped: ClassVar[bool] = True
    has_f_chart: ClassVar[bool] = False

    @classmethod
    def is_implied(cls, case: Case) -> bool:
        loaded = any(map(case.has_section, ("load", "second_load", "system", "store")))
        return (loaded or has_machine(case)) and cls.name == _usual_type(case)

    @property
    def needs_clock(self) -> bool:
        return True

    @abc.abstractmethod
    def storage(self, field: CollectorField, load: HeatLoad, usual: Real) -> Storage:
        """Its store, with properties at the `usual` temperature (K)."""

    def has_exchanger(self) -> bool:
        """Whether a heat exchanger stands between the collectors and the store."""
        return False

    def pressure_rise(self, field: CollectorField, supply: Real) -> Real:
        """The pressure that its pump adds besides the friction, Pa."""
        return 0.0

    def circuit(self, field: CollectorField, usual: Real, storage: Storage) -> Circuit:
        """The collectors and their pipes, as the store meets them."""
        read = self.read
        effectiveness = read("system.exchanger_effectiveness", 0.75) if self.has_exchanger() else 1
        deadband = read("system.deadband_k") if self.pumped else 0.0
        return build_circuit(read, field, usual, storage.highest, (effectiveness, deadband))

    def field(self, latitude: Real) -> tuple[Family, CollectorField]:
        """Its collectors, at that `latitude` (rad)."""
        self._check_type()
        family = family_of(self.read)
        return family, build_field(self.read, family, latitude, self.pumped)

    def own_use(self, field: CollectorField, load: HeatLoad) -> Use | None:
        """What adds the figures that only this kind has."""
        return None

    def without_store(self, load: HeatLoad, fluid: Fluid | None = None) -> Storage:
        """No store, with the highest temperature that one of that `fluid` would have."""
        read, supply = self.read, load.hottest
        usual = jnp.where(supply < OPEN_TANK - 4.99, OPEN_TANK, supply + 30)
        if (outlet := read("operation.outlet_c")) is not None:
            usual = jnp.maximum(usual, outlet + 10)
        usual = usual if fluid is None else jnp.minimum(usual, fluid.max_temperature)
        # Released results list this default also where a plain load has no store.
        listed = read.case.has_section("store") or not has_machine(read.case)
        highest = read.otherwise("store.max_c", usual) if listed else usual
        if "store.max_c" in read.case and not is_traced(highest, supply) and highest < supply:
            raise read.error(
                "no system can serve this load: store.max_c is below its supply. Raise it."
            )
        return Storage(NoStore(), highest)

    def year(self, weather: Weather, options: Options) -> Plan:
        read, sky = self.read, Sky.of(weather)
        kind = machine_of(read, self.medium)
        if kind is None and not read.case.has_section("load"):
            raise read.error("a system needs a [load]. Add one, such as daily_kg or power_kw.")
        family, whole = self.field(sky.latitude)
        machine, load, second = self._loads(weather, kind, whole)
        supply, cold = load.demand.supply, load.demand.cold
        period = read_period(read, weather)
        usual = supply[0]
        if load.kind != "steam":
            usual = (load.hottest + cold.mean(where=period.counted)) / 2
        if second is not None:
            load = load._replace(hottest=jnp.maximum(load.hottest, second.hottest))
        field, availability = whole, availability_of(read)
        if availability is not None:
            field = dataclasses.replace(field, loops=field.loops * availability)
        storage, circuit = self._plant(whole, field, load, usual)
        stored = not isinstance(storage.store, NoStore)
        if second is not None and (not stored or self.medium == "air"):
            raise read.error("two loads need a tank or a steam drum. Add one, or keep one load.")

        # The controls and the march
        field, circuit = with_flow_control(read, field, circuit, load)
        circuit = with_freeze_protection(read, circuit, storage.store)
        heater = read_heater(read, self.medium, kind is None or kind.has_heater)
        heat_pump = None if machine is None else machine.on_the_tank
        backup, store = build_backup(read, heater, storage.store, load, heat_pump)
        initial = read.otherwise("store.initial_c", cold[0]) if stored else cold[0]
        substeps = substeps_of(read, weather.step, _PARALLEL_STEP if backup.parallel else None)
        sunlight = family.sunlight(sky, weather.step, options, family.system_rays)
        options.choose_heat(field.path.receiver)
        options.choose_loop()

        # What is reported beside it
        use = machine or self.own_use(field, load)
        plain = use is None and second is None and circuit.control is None
        charted = self.has_f_chart and stored and plain and load.kind in ("water", "space")
        buys = ("electricity",) + ("fuel",) * (heater.position != "none" or second is not None)
        pump = (
            pump_power(read, field, usual, self.pressure_rise(field, supply[0]))
            if self.pumped
            else 0.0
        )
        plan = HeatingYear(
            field=field,
            ambient=field.path.ambient(*air_of(read, weather, family.wind_height)),
            optics=sunlight,
            circuit=circuit,
            store=store,
            demands=tuple(x.demand for x in (load, second) if x is not None),
            backup=backup,
            use=use,
            steam_per_kg=load.per_kilogram if load.kind == "steam" else None,
            economics=economics_of(
                read, weather, family, whole.area, use, buys, volume=storage.volume
            ),
            availability=availability,
            period=period,
            stagnates=sunlight.mount.mode == "fixed" and read("operation.overheat") == "stagnate",
            f_chart=load.kind if charted and family.takes_diffuse else None,
            by_air=self.medium == "air",
            has_heater=heater.position != "none",
            substeps=substeps,
            initial=initial,
            volume=storage.volume,
            freezing=as_real(storage.freezing),
            pump=pump,
            heater=heater.most,
        )
        check_idle_keys(read)
        return plan

    def _loads(
        self, weather: Weather, kind: type[Machine] | None, field: CollectorField
    ) -> tuple[Machine | None, HeatLoad, HeatLoad | None]:
        """Any machine of that `kind`, the first load, and any second one."""
        read, machine, second = self.read, None, None
        if kind is None:
            load = build_load(read, weather, self.medium == "air", self.medium == "steam")
        else:
            machine, load = kind.read(read, weather, field.flow * field.loops)
        if read.case.has_section("second_load"):
            second = build_load(read, weather, False, False, "second_load")
        return machine, load, second

    def transient(self, weather: Weather | PathLike | None, options: Options) -> Plan:
        """Its store, on its own."""
        if wants_steam(self.read.case):
            self._check_type()
        if not self.read.case.has_section("store"):
            return super().transient(weather, options)
        if weather is not None:
            raise self.read.error(
                "a store's transient takes no weather. For a system, use `annual`."
            )
        if has_collector(self.read.case):  # whose family sets the limits of the keys
            self.read.large = family_of(Reader(self.read.case)).site_frame
        options.labels["heat"] = "physics"
        return plan_store_alone(self.read, self.stores_own_fluid())

    def stores_own_fluid(self) -> bool:
        """Whether its tank on its own holds the case's [fluid], and not water."""
        return self.read.case.has_section("fluid")

    def _check_type(self) -> None:
        read, fluid = self.read, self.read("fluid.name")
        read("system.type", self.name)
        if wants_steam(read.case) and self.medium != "steam":
            raise read.error(f"a {self.name} system makes no steam. Choose flash or boiler.")
        if self.needed_fluid not in (None, fluid):
            raise read.error(
                f'a {self.name} system needs fluid.name = "{self.needed_fluid}". Change one of '
                "them."
            )
        for name in (x for x in FLOW_CONTROL if not self.pumped and f"operation.{x}" in read.case):
            raise read.error(
                f"a {self.name} system has no pump to control. Take operation.{name} out."
            )

    def _plant(
        self, whole: CollectorField, field: CollectorField, load: HeatLoad, usual: Real
    ) -> tuple[Storage, Circuit]:
        """The store for the `whole` field, and the circuit of the part that is in service."""
        read = self.read
        check_reach(read, field.fluid, load.hottest, "its supply")
        if "store.type" in read.case and read("store.type") not in self.store_types:
            raise read.error(
                f"a {self.name} system's store is a {' or '.join(self.store_types)}. Take "
                "store.type out."
            )
        storage = self.storage(whole, load, usual)
        circuit = self.circuit(field, usual, storage)
        if not is_traced(circuit.hottest, storage.highest) and circuit.hottest < storage.highest:
            limit = float(storage.highest) - ZERO_CELSIUS
            raise read.error(
                f"operation.max_c is below the store's limit of {limit:.4g} C. Raise it, or lower "
                "that one."
            )
        return storage, circuit


def build_field(
    read: Reader, family: Family, latitude: Real, pumped: bool = True
) -> CollectorField:
    """The `family`'s collectors at that `latitude` (rad), with the case's fluid."""
    path, series = family.flow_path(latitude), read("loop.collectors")
    area = family.area * series
    flow = flow_of(read) if pumped else _USUAL_FLOW * area
    sizes = family.area / path.length, path.length * series, loops_of(read, area), flow
    return CollectorField(path, build_fluid(read), *sizes)


def _usual_type(case: Case) -> str:
    """Only water is heated directly."""
    water = case.get("fluid.name") == "water"
    if wants_steam(case):
        return "flash" if water else "boiler"
    return "air" if case.get("fluid.name") == "air" else "direct" if water else "indirect"
