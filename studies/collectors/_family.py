"""What jobs, reports and surrogates ask of a collector, with the usual answers."""

import abc
import dataclasses
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from heliograd._arrays import Real, as_real, is_traced
from heliograd._errors import warn
from heliograd.raytrace import DiffuseSky, MeshCollector, MeshPart, Sun, tessellate
from heliograd.raytrace.concentrators import WithFalloff
from heliograd.raytrace.tracer import DEFAULT_RAYS
from heliograd.raytrace.transport import Concentrator
from heliograd.studies.case import (
    GEOMETRY,
    MATERIALS,
    SECTIONS,
    Case,
    Key,
    Reader,
    add_word,
    count,
    declare,
    section_of,
    word,
)
from heliograd.studies.collectors._learned import design_for, difference, varied_keys
from heliograd.studies.components import (
    FALLOFF,
    SLOPE_MAP,
    FlowPath,
    Sizes,
    cover_panes,
    plain_pipe,
    sizes_of,
    with_cells,
)
from heliograd.studies.plans import LearnedOptics, OpticsKind, OpticsPlan, Options
from heliograd.studies.sunlight import (
    ANY_MODE,
    PATH_RAYS,
    SKY_RAYS,
    STEEPEST_SUN,
    AngleTable,
    Aperture,
    Mount,
    PathTable,
    SingleTrace,
    Sky,
    SkyTable,
    SunlightPlan,
    TracedLight,
    build_mount,
    build_sun,
    build_sun_shape,
)
from heliograd.surrogates import Surrogate
from heliograd.surrogates.forms import SUN_SHAPES

Shape = Concentrator | tuple[MeshPart, ...]

FAMILIES: dict[str, type["Family"]] = {}
"""Every family, by its `concentrator.type`. Defining a subclass with a `name` adds it."""

declare(
    GEOMETRY,
    word(
        "concentrator.type",
        "The family of the collector. `fresnel` is the linear Fresnel reflector.",
        "",
    ),
)
declare(
    "",
    word(
        "concentrator.search",
        "The method of finding which face of a mesh a ray hits.",
        "auto embree jax",
        "auto",
    ),
    Key(
        "concentrator.mesh_segments",
        "The number of facets for each curve, to trace an analytic collector as a mesh. If absent, "
        "the exact surfaces are traced.",
        None,
        "whole",
        4,
        20_000,
    ),
    Key(
        "concentrator.smooth",
        "Whether to interpolate the normals between the facets that `mesh_segments` makes.",
        False,
        "flag",
    ),
    Key(
        "concentrator.beam_only",
        "Whether the year of a `mesh` or `custom` collector leaves out diffuse light. If absent, "
        "it is true for a collector that has a focus and tracks the sun.",
        None,
        "flag",
    ),
    count(
        "absorber.bins_across",
        "The number of bins across or around the absorber in the flux map of `trace`. If absent, "
        "it is 36.",
        None,
        1000,
    ),
    count(
        "absorber.bins_along",
        "The number of bins along the absorber in the flux map of `trace`. If absent, it is 10, or "
        "24 on a tower.",
        None,
        1000,
    ),
)

_WIDE = 15  # the greatest concentration that the cells of a sky table suit
_WEAK = 5  # the concentration below which over a fifth of the diffuse light arrives
_TRACKED_NODES = np.linspace(0, STEEPEST_SUN, 31)


class Family(abc.ABC):
    """One collector, as the case in `read` describes it.

    A subclass declares its keys, sets its `name` and gives its `shape`. It changes only those
    other answers that differ from these, which suit a stationary concentrator over a pipe.
    """

    name: ClassVar[str]
    sections: ClassVar[tuple[str, ...]] = ()  # the optional ones that its shape takes
    receiver_sections: ClassVar[tuple[str, ...]] = ()  # likewise for its heat balance
    own_defaults: ClassVar[tuple[str, ...]] = ()  # keys that it gives values, where they have none

    tracked_axes = 0  # about which it must follow the sun; then it takes next to no diffuse light
    mounts: tuple[str, ...] = ANY_MODE  # the usual `tracking.mode` first
    own_surfaces = False  # whether its user gives them, so that its name says little of it
    mirrors_turn = False  # whether its mirrors each follow the sun, under a fixed receiver
    site_frame = False  # whether its axes are east, north and up; keys may then pass `Key.small`
    concentrates = True  # if not, its efficiency counts the light on it, and it has no acceptance
    biaxial = False  # whether `trace` gives the modifier across it too
    reports_flux = False  # whether `trace` gives the mean and the peak flux
    flux_rows: int | None = None  # of its flux map, if not the tracer's usual number
    acceptance_span = 2.0  # degrees from a focus within which all that it accepts lies
    drawings: tuple[str, ...] = ("section",)  # for a report; also "space", "side" and "field"

    cooks = True  # whether it can be a cooker
    stands_level = False  # as a cooker, which is then turned and not tilted
    booster: str | None = None  # the key of the mirror that Mullick's tests shroud

    surrogate: OpticsKind | None = None
    sky_cells = 36, 36  # of a table over the sky, in a right angle, transverse first
    system_rays = DEFAULT_RAYS  # for a tracked year within a system with a store
    gradient_ray_factor = 1  # on the rays of each run of a year's gradient

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls
            add_word("concentrator.type", cls.name)

    def __init__(self, read: Reader) -> None:
        self.read = read
        read.large = self.site_frame

    @property
    def noun(self) -> str:
        """What messages call it."""
        return self.name

    # Its geometry

    @abc.abstractmethod
    def shape(self) -> Shape:
        """Its surfaces, from the case's keys: analytic ones, or the parts of a mesh."""

    def mesh_aperture(self) -> tuple[Real | None, Real | None]:
        """As a mesh, its aperture's area (m2) and height (m). None follows from its outline."""
        return None, None

    def checked_shape(self) -> Shape:
        """`shape`, once no key or section is found to describe another."""
        shape = self.shape()
        self.read(FALLOFF)
        self._check_optical_keys()
        return shape

    def collision(self) -> str | None:
        """A clause that names parts which cut each other, where `shape` does not refuse them."""
        return None

    @cached_property
    def traced_shape(self) -> Shape:
        """Its shape, as a mesh if the case asks for one."""
        read, shape = self.read, self.checked_shape()
        if isinstance(shape, tuple) or (segments := read("concentrator.mesh_segments")) is None:
            return shape
        with read.blaming("concentrator.mesh_segments"):
            return tessellate(shape, segments, read("concentrator.smooth"))

    @property
    def meshed(self) -> bool:
        """Whether it is traced as triangles. It then has no surrogate, and takes any light."""
        return isinstance(self.traced_shape, tuple)

    @cached_property
    def geometry(self) -> Concentrator:
        """What the tracer takes."""
        if isinstance(shape := self.traced_shape, Concentrator):
            return shape
        area, height = self.mesh_aperture()
        keys = "concentrator.parts", "concentrator.aperture_area_m2", "concentrator.aperture_z_m"
        with self.read.blaming(*keys):
            return MeshCollector(shape, area, self.read("concentrator.search"), height)

    def for_tracer(self, geometry: Concentrator | None = None) -> Concentrator:
        """Its `geometry`, or another of its kind, with any fall of the absorptance with angle."""
        geometry, falloff = self.geometry if geometry is None else geometry, self.read(FALLOFF)
        if falloff is None:
            return geometry
        if self.read.case.get("absorber.cavity_depth_m"):
            raise self.read.error(f"a cavity is traced to its mouth alone. Take {FALLOFF} out.")
        return WithFalloff(geometry, falloff)

    def geometry_if_any(self) -> Concentrator | None:
        """`geometry`, or None for a collector that is known only by its test."""
        return self.geometry

    @cached_property
    def sizes(self) -> Sizes:
        return sizes_of(self.geometry)

    @cached_property
    def area(self) -> Real:
        """Of the aperture that its heat is counted by, m2."""
        return self.sizes.aperture_area

    def spans(self) -> tuple[Real, Real]:
        """Its aperture's width along x and length along y, m."""
        return self.sizes.width, self.sizes.length

    # Its receiver

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        """The fluid's passage, with its loss unless the case has `given` a coefficient.

        `latitude` (rad) is that of a year, or None at a steady point.
        """
        return plain_pipe(self.read, given)

    def flow_path(self, latitude: Real | None = None) -> FlowPath:
        """`receiver`, with any given loss and the sky that it sees."""
        read, area = self.read, self.area
        self._refuse_foreign("receiver_sections")
        given = read("absorber.loss_w_m2_k")
        path = self.receiver(given is not None, latitude)
        if given is not None and path.loss is None:
            path = path.with_given_loss(read, area)
        if read.case.has_section("cells"):
            path = with_cells(read, path, self.cell_area)
        if path.sky:
            path = dataclasses.replace(path, sky_depression=read("operation.sky_depression_k"))
        read.check_idle("receiver", "this receiver's heat balance")
        return path

    @property
    def cell_area(self) -> Real:
        """Of any [cells] that its absorber is made of, m2."""
        return self.area if self.geometry_if_any() is None else self.sizes.absorber_area

    def cooker_glazing(self) -> tuple[int, Real]:
        """As a cooker, the number of its panes and the usual area of one, m2."""
        return cover_panes(self.read), self.sizes.aperture_area

    # Its optics

    def sun(self) -> Sun:
        """The sun of `trace` and `heat`."""
        return build_sun(self.read, self.site_frame)

    def obstacle(self, sun: Sun) -> str | None:
        """A clause that says why its surrogate has no inputs for it under this `sun`, if so."""
        assert self.surrogate is not None
        if self.read.case.has_section("spline"):
            return "No surrogate knows a free-form mirror"
        if SLOPE_MAP in self.read.case:
            return "No surrogate knows a mirror's slope map"
        if FALLOFF in self.read.case:
            return "No surrogate knows an absorptance that falls with angle"
        diffuse = isinstance(sun.shape, DiffuseSky) and self.takes_diffuse
        if not diffuse and not isinstance(sun.shape, SUN_SHAPES):
            return f"The {self.surrogate[0]} surrogate does not know this shape of the sun"
        return None

    def traced_optics(self) -> tuple[Concentrator, Sun]:
        """All that its optics depend on, but for the sun's place and strength."""
        return self.for_tracer(), Sun(build_sun_shape(self.read))

    def trace_bins(self) -> dict[str, int]:
        """Those arguments of `raytrace.trace` that the job `trace` changes."""
        if self.meshed:  # a mesh's flux goes by its faces
            return {}
        read = self.read
        across, along = read("absorber.bins_across"), read("absorber.bins_along", self.flux_rows)
        return {name: x for name, x in (("bins_across", across), ("bins_along", along)) if x}

    def usual_suns(self) -> tuple[int, tuple[float, float]]:
        """For learning its optics: the axes about which it follows the sun, and the shares of the
        suns that should lie on those axes and near them. The rest lie anywhere in the sky."""
        mode = self.read.case.get("tracking.mode", self.mounts[0])
        mounted = {"two-axis": 2, "fixed": 0, "aimed": 0, "turned": 0}.get(mode, 1)
        if self.mirrors_turn or not (self.tracked_axes or mounted):
            return 0, (0.0, 0.0)
        if not self.has_focus:
            return mounted, (0.25, 0.15)
        return self.tracked_axes or mounted, (0.45, 0.4) if mounted else (0.15, 0.6)

    def choose_optics(self, options: Options, sun: Sun, **bins: int) -> None:
        """Take a surrogate if one is wanted and can serve, with the `bins` of `raytrace.trace`."""
        if (model := options.learned) is not None:
            options.choose_learned(*self._learned(model, sun, flux_bins(**bins)))
        elif self.meshed or self.surrogate is None:
            kind = "mesh" if self.meshed else self.noun
            options.choose_optics(None, f"No surrogate knows the surfaces of a {kind}")
        else:
            other_bins = "No surrogate gives these figures" if bins else None
            options.choose_optics(self.surrogate, self.obstacle(sun) or other_bins)

    def _learned(
        self, model: Surrogate, sun: Sun, bins: tuple[int, int]
    ) -> tuple[LearnedOptics, str | None]:
        """The case's own model at this design, and a clause on why it cannot serve, if so."""
        self.traced_optics()  # which fills in the defaults
        design, known = design_for(model, self.read), model._spread["lcr"].shape[1:]
        obstacle = difference(model, self.read.case, lambda x: family_of(Reader(x)).traced_optics())
        for name in (name for name in varied_keys(model) if name not in design):
            obstacle = obstacle or f"The model needs one number for {name}"
        if isinstance(sun.shape, DiffuseSky):
            obstacle = obstacle or "The model gives no single trace of diffuse light"
        if len(known) == 2 and any(np.greater(bins, np.maximum(known, flux_bins()))):
            obstacle = obstacle or f"The model knows the LCR in only {known[0]} x {known[1]} bins"
        return LearnedOptics(model, design, bins), obstacle

    def under(self, sun: Sun, options: Options, **bins: int) -> SingleTrace:
        """A plan for its optics under one `sun`, with the `bins` of `raytrace.trace`."""
        self.choose_optics(options, sun, **bins)
        return SingleTrace(
            self.for_tracer(), sun, options.rays(), options.tolerance, tuple(bins.items())
        )

    def steady_light(self, options: Options) -> OpticsPlan:
        """A plan for the light of `heat`."""
        sun = self.sun()
        optics = self.under(dataclasses.replace(sun, dni=1), options)
        return TracedLight(optics, sun.dni, self.area, not self.concentrates)

    def tested_modifier(self, transverse: np.ndarray, longitudinal: np.ndarray) -> Any:
        """In proportion to its efficiency at these angles (rad) by a datasheet, or else None."""
        return None

    # Its year

    @property
    def has_focus(self) -> bool:
        """Whether it takes next to no diffuse light."""
        return bool(self.tracked_axes)

    @property
    def takes_diffuse(self) -> bool:
        """Whether its year counts diffuse light, and so has a table over the whole sky."""
        if self.mirrors_turn or not (self.meshed or self.own_surfaces):
            return not self.has_focus
        read = self.read
        tracks = read.case.get("tracking.mode", self.mounts[0]) != "fixed"
        beam_only = read("concentrator.beam_only", tracks and self.has_focus)
        if beam_only and not tracks:
            raise read.error("concentrator.beam_only is for a tracker. Set tracking.mode.")
        return not beam_only

    @property
    def ends_alike(self) -> bool:
        """Whether it is sure to take light from +y as it does from -y."""
        return not self.meshed and SLOPE_MAP not in self.read.case

    def mount(self, latitude: Real) -> Mount:
        """How it is held at that `latitude` (rad), and its rows."""
        read, mode = self.read, self.read("tracking.mode", self.mounts[0])
        if mode in ("aimed", "turned"):
            raise read.error(
                f'tracking.mode = "{mode}" is for a cooker. Add a [meal], or choose another.'
            )
        if mode not in self.mounts:
            others = " or ".join(self.mounts)
            raise read.error(
                f"this {self.noun}'s tracking.mode cannot be {mode!r}. Choose {others}."
            )
        if self.mirrors_turn and "field.row_spacing_m" in read.case:
            raise read.error(
                f"a {self.noun}'s mirrors shade one another in its trace. Take field.row_spacing_m "
                "out."
            )
        aperture = Aperture(lambda: (*self.spans(), self.area), self.takes_diffuse, self.usual_axis)
        return build_mount(read, mode, latitude, aperture)

    @property
    def usual_axis(self) -> str | None:
        """Its own default of `tracking.axis`."""
        return None

    @property
    def wind_height(self) -> Real:
        """Above the ground, at which the wind usually meets its receiver, m."""
        return 2.0

    @property
    def tower_height(self) -> Real | None:
        """If it has a tower, which is paid for and which the fluid must climb, its height in m."""
        return None

    def sky_table(self, options: Options, for_beam: bool = True) -> SkyTable:
        """A plan for its optics over the whole sky, which may have to serve `for_beam` too."""
        area, absorber_area = self.sizes[:2]
        if for_beam and not is_traced(area, absorber_area) and area > _WIDE * absorber_area:
            warn(
                f"This collector concentrates more than {_WIDE}-fold, so the table over the sky "
                "blurs its narrow acceptance, and the beam that it takes is only a rough figure."
            )
        self.choose_optics(options, Sun())
        return SkyTable(self.for_tracer(), self.sky_cells, options.rays(SKY_RAYS))

    def beam_table(self, mount: Mount, sky: Sky, options: Options, rays: int) -> OpticsPlan:
        """A plan for its optics at the angles at which a tracker meets the sun."""
        sun, nodes = self.year_sun(options), _TRACKED_NODES
        if self.mirrors_turn:
            eastward = mount.mode == "east-west"
            count = options.rays(PATH_RAYS * rays // DEFAULT_RAYS)
            return PathTable(self.for_tracer(), sun, sky.latitude, eastward, count)
        if not self.ends_alike:
            nodes = np.append(-nodes[:0:-1], nodes)
        along = nodes * (mount.mode != "two-axis")
        return AngleTable(
            self.for_tracer(), sun, np.zeros(1), along, options.rays(rays), self.takes_diffuse
        )

    def year_sun(self, options: Options) -> Sun:
        """A sun of the case's shape, for which the engine is then chosen."""
        sun = Sun(build_sun_shape(self.read))
        if isinstance(sun.shape, DiffuseSky):
            raise self.read.error(
                'sun.shape = "diffuse" is no shape for a year\'s sun. Choose another.'
            )
        self.choose_optics(options, sun)
        return sun

    def sunlight(
        self, sky: Sky, step: float, options: Options, rays: int = DEFAULT_RAYS
    ) -> SunlightPlan:
        """A plan for its light in steps of `step` seconds. `rays` are a tracker's by default."""
        mount = self.mount(sky.latitude)
        if mount.spacing is not None and not is_traced(mount.spacing) and mount.spacing < 0.5:
            raise self.read.error(
                "field.row_spacing_m is less than half the aperture's width, so the rows collide. "
                "Give the distance from axis to axis."
            )
        if not self.takes_diffuse:
            self._check_beam_only()
            return SunlightPlan(mount, sky, step, self.beam_table(mount, sky, options, rays))
        off_axis = mount.mode == "fixed" or mount.limit is not None
        diffuse = self.sky_table(options, for_beam=off_axis)
        beam = None if off_axis else self.beam_table(mount, sky, options, DEFAULT_RAYS)
        albedo, model = as_real(self.read("field.albedo")), self.read("weather.sky")
        return SunlightPlan(mount, sky, step, beam, diffuse, albedo, model)

    def _check_beam_only(self) -> None:
        if not self.own_surfaces or self.mirrors_turn or "concentrator.beam_only" in self.read.case:
            return
        area, absorber_area = self.sizes[:2]
        if not is_traced(area, absorber_area) and area < _WEAK * absorber_area:
            self.read.warn(
                f"this year counts the beam alone, though at a concentration of "
                f"{area / absorber_area:.1f} much diffuse light would arrive. Set "
                "concentrator.beam_only to false, or to true."
            )

    def _check_optical_keys(self, *spared: str) -> None:
        read = self.read
        switches = {"envelope.annulus": "none", "cover.panes": 0}
        off = [section_of(x) for x, value in switches.items() if read.case.get(x) == value]
        read.excuse(*(f"{section}." for section in off))
        self._refuse_foreign("sections", *off, *spared)
        read.check_idle(GEOMETRY, f"this {self.noun}")
        read.check_idle(MATERIALS, f"this {self.noun}")

    def _refuse_foreign(self, which: str, *spared: str) -> None:
        """Refuse a section that only other families list under the attribute `which`."""
        for section in (x for x in SECTIONS if x not in (*getattr(self, which), *spared)):
            takers = [name for name, x in FAMILIES.items() if section in getattr(x, which)]
            if takers and self.read.case.has_section(section):
                raise self.read.error(
                    f"[{section}] does not apply to this {self.noun}. It needs concentrator.type "
                    f"to be {' or '.join(takers)}. Take it out."
                )


def flux_bins(bins_along: int = 10, bins_across: int = 36) -> tuple[int, int]:
    """The shape of a flux map, from those arguments of `raytrace.trace`."""
    return int(bins_along), int(bins_across)


def has_collector(case: Case) -> bool:
    """Whether the case describes a collector at all."""
    return "concentrator.type" in case


def family_of(read: Reader) -> Family:
    """The case's collector."""
    if not has_collector(read.case) and read.case.has_section("store"):
        raise read.error("this store has no collector. Use `transient`, or add a [concentrator].")
    return FAMILIES[read("concentrator.type")](read)
