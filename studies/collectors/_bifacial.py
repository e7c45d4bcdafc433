"""Rows of bifacial photovoltaic modules over a patch of ground, with any reflector behind each."""

import dataclasses

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import Real, as_real, is_traced
from heliograd.raytrace import Coating, CustomCollector, Matt, Polyline, SweptSurface
from heliograd.studies.case import GEOMETRY, MATERIALS, amount, declare, share, size, word
from heliograd.studies.collectors._family import Family
from heliograd.studies.components import FlowPath, absorptance_of, build_mirror
from heliograd.studies.plans import Options
from heliograd.studies.sunlight import Mount, SkyTable

declare(
    GEOMETRY,
    amount("concentrator.tilt_deg", "The tilt of bifacial modules from the horizontal.", 90, 30.0),
    size(
        "concentrator.elevation_m",
        "The height of the lower edge of bifacial modules above the ground.",
        20,
        1.0,
    ),
    size(
        "concentrator.row_pitch_m",
        "The distance from one row of bifacial modules to the next.",
        200,
    ),
    size(
        "concentrator.ground_m",
        "The width of the ground that is traced around bifacial modules. If absent, it is 3 times "
        "the height of the highest module or reflector.",
        500,
        None,
    ),
    size(
        "reflector.gap_m",
        "The horizontal distance from the lower edge of a row of bifacial modules back to the "
        "lower edge of its reflector.",
        50,
    ),
    size(
        "reflector.height_m",
        "The height of the reflector along its slope. If absent, it equals the modules' "
        "`concentrator.width_m`.",
        50,
        None,
    ),
    amount(
        "reflector.tilt_deg",
        "The tilt from the horizontal of the reflector behind bifacial modules.",
        150,
        90.0,
    ),
    size(
        "reflector.elevation_m",
        "The height of the reflector's lower edge above the ground. If absent, it is that of the "
        "modules.",
        20,
        None,
    ),
    word(
        "reflector.finish",
        "The finish of the reflector behind bifacial modules. The reflectance is that of "
        "`[mirror]`.",
        "matt specular",
        "matt",
    ),
)
declare(
    MATERIALS,
    share(
        "cells.bifaciality",
        "The power of a bifacial module's rear divided by that of its front, in equal light.",
        0.8,
    ),
)

_THICKNESS = 0.005  # m, of a module


class BifacialFamily(Family):
    """Its aperture is the ground that is traced. The rear's absorptance is the front's times the
    bifaciality, so the absorbed light is what makes electricity as light on the front does."""

    name = "bifacial"
    sections = ("reflector",)
    mounts = ("fixed",)
    concentrates = cooks = False
    drawings = "section", "space"

    def shape(self) -> CustomCollector:
        read, absorptance = self.read, absorptance_of(self.read)
        width, length, tilt, lowest = (
            read(f"concentrator.{name}")
            for name in ("width_m", "length_m", "tilt_deg", "elevation_m")
        )
        rows = read("concentrator.rows", 1)
        pitch = read("concentrator.row_pitch_m") if rows > 1 else 0.0
        in_rows = {"copies": rows, "step": pitch * np.array([1.0, 0, 0])} if rows > 1 else {}

        def strip(name: str, material: object, start: tuple, end: tuple) -> SweptSurface:
            """Its front is on the left of the way from `start` to `end`, in x and z."""
            own = {"one_sided": True, "name": name, **in_rows}
            return SweptSurface(Polyline(jnp.array([start, end])), material, length, **own)  # type: ignore[arg-type]

        # The modules face -x, which the mount turns toward the equator.
        cos, sin = jnp.cos(tilt), jnp.sin(tilt)
        foot, top = (0.0, lowest), (width * cos, lowest + width * sin)
        behind = [(x + _THICKNESS * sin, z - _THICKNESS * cos) for x, z in (top, foot)]
        surfaces = [
            strip("front", Coating(absorptance), foot, top),
            strip("rear", Coating(absorptance * read("cells.bifaciality")), *behind),
        ]
        reach, height = top
        if read.case.has_section("reflector"):
            start = read("reflector.gap_m"), read.otherwise("reflector.elevation_m", lowest)
            slope, lean = read.otherwise("reflector.height_m", width), read("reflector.tilt_deg")
            end = start[0] + slope * jnp.cos(lean), start[1] + slope * jnp.sin(lean)
            self._check_room(foot, top, (start, end))
            matt = read("reflector.finish") == "matt"
            finish = Matt(read("mirror.reflectance")) if matt else build_mirror(read)
            surfaces.append(strip("reflector", finish, start, end))
            reach = jnp.maximum(reach, jnp.maximum(start[0], end[0]))
            height = jnp.maximum(height, end[1])
        if rows > 1 and not is_traced(pitch, reach) and pitch <= reach + _THICKNESS:
            raise read.error(f"the rows collide. Raise concentrator.row_pitch_m above {reach:.3g}.")
        margin = read.otherwise("concentrator.ground_m", 3 * height)
        ends = jnp.array([[-margin, 0], [reach + (rows - 1) * pitch + margin, 0]])
        ground = Polyline(ends), Matt(read("field.albedo")), length + 2 * margin
        surfaces.append(SweptSurface(*ground, one_sided=True, name="ground"))
        return CustomCollector(surfaces, aperture_z=0.0)

    def _check_room(self, foot: tuple, top: tuple, reflector: tuple) -> None:
        if is_traced(foot, top, reflector):
            return
        (near, far), step = np.array(reflector, float), np.subtract(top, foot, dtype=float)
        system = np.column_stack([step, near - far])
        if abs(np.linalg.det(system)) > 1e-9:
            shares = np.linalg.solve(system, near - np.array(foot, float))
            if ((shares >= 0) & (shares <= 1)).all():
                raise self.read.error("the reflector cuts the modules. Raise reflector.gap_m.")

    @property
    def cell_area(self) -> Real:
        return self.sizes.absorber_area / 2

    def receiver(self, given: bool, latitude: Real | None) -> FlowPath:
        raise self.read.error(
            'no fluid cools these modules. Use `annual`, with system.type = "photovoltaic".'
        )

    def mount(self, latitude: Real) -> Mount:
        """The ground is level."""
        for name in ("tracking.tilt_deg", "tracking.axis", "field.row_spacing_m"):
            if name in self.read.case:
                raise self.read.error(
                    f"these modules have concentrator.tilt_deg and row_pitch_m. Take {name} out."
                )
        mount = super().mount(latitude)
        self.read.forget("tracking.tilt_deg", "tracking.axis")
        return dataclasses.replace(mount, tilt=as_real(0.0))

    def sky_table(self, options: Options, for_beam: bool = True) -> SkyTable:
        """It has no narrow acceptance, however much larger than the modules the ground is."""
        return super().sky_table(options, False)
