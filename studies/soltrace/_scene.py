"""From a SolTrace file's records to stages and a sun. What cannot be traced is refused here."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from heliograd._errors import InputError, suggest, warn
from heliograd._units import DEGREE, MILLIRADIAN
from heliograd.datasets.geometry import ElementRecord, FaceRecord, Row, Stinput, key_of
from heliograd.datasets.tables import quoted
from heliograd.raytrace import GaussianSun, PillboxSun, TabulatedSun
from heliograd.raytrace.light import SunShape
from heliograd.raytrace.stages import Element, OpticalProperties, Stage
from heliograd.studies.soltrace._shapes import axes_of, root_cutoff_of, shape_of

_SPREADS = {"g": "gaussian", "p": "pillbox", "f": "lambertian"}
_ACTIONS = {1.0: "refract", 2.0: "reflect"}
_CLEAR = OpticalProperties()
_WIDEST_SUN = 200.0  # mrad
_WIDEST_ERROR = 10_000.0
_MOST_INDEX = 100.0


class Source(NamedTuple):
    """Where in the file one of the tracer's elements comes from. A quadrilateral gives two."""

    stage: int  # from 0
    record: ElementRecord
    optic: str | None  # its name in the list of optics; none in a virtual stage


class Imported(NamedTuple):
    stages: list[Stage]
    sources: list[Source]
    to_sun: np.ndarray
    shape: SunShape
    notes: list[str]


def scene_of(file: Stinput) -> Imported:
    """The file's scene, in its global frame."""
    to_sun, shape = _toward(file), _sun_shape(file)
    stages, sources = [], []
    pairs: dict[tuple[str, float], tuple[OpticalProperties, OpticalProperties]] = {}
    for number, stage in enumerate(file.stages):
        with _blaming(file, stage.line):
            frame, elements = axes_of(stage.placement), []
        for record in stage.elements:
            with _blaming(file, record.line):
                (quadric, outlines), axes = shape_of(record), axes_of(record.placement) @ frame
            optic, faces = None, (_CLEAR, _CLEAR)
            if not stage.virtual:
                if (key := (key_of(record.optic), record.interaction)) not in pairs:
                    pairs[key] = _both_faces(file, record)
                optic, faces = file.optics[key[0]].name, pairs[key]
            origin = record.placement.origin @ frame + stage.placement.origin
            root_cutoff = root_cutoff_of(record, outlines)
            elements += [
                Element(origin, axes, quadric, part, *faces, root_cutoff) for part in outlines
            ]
            sources += [Source(number, record, optic)] * len(outlines)
        stages.append(Stage(tuple(elements), frame, stage.multihit, stage.trace_through))
    if not stages[0].elements:
        raise file.error(
            file.stages[0].line,
            "the first stage has no enabled element, and sunlight meets no other. Enable one.",
        )
    return Imported(stages, sources, to_sun, shape, list(_notes(file)))


@contextmanager
def _blaming(file: Stinput, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(line, str(error)) from None


def _notes(file: Stinput) -> Iterator[str]:
    switches = ("the sun's shape", file.sun_shape), ("optical errors", file.errors)
    if off := [name for name, on in switches if not on]:
        yield f"The file's TRACE line switches off {' and '.join(off)}."
    if file.sun_shape and file.stages[0].virtual:
        yield "The first stage is virtual, so the sunlight stays parallel, as in SolTrace."
    if disabled := sum(stage.disabled for stage in file.stages):
        yield f"Elements that the file disables are left out: {disabled:,}."
    for record in (each for stage in file.stages for each in stage.elements):
        if record.surface == "p" and min(record.parameters[:2]) < 0:
            yield (
                f"The paraboloid on line {record.line} has a negative curvature. It is traced by "
                "its formula, which SolTrace does not follow there, so the two may differ."
            )
            break


def _toward(file: Stinput) -> np.ndarray:
    sun = file.sun
    if sun.point_source:
        raise file.error(
            sun.line, "a point source (PTSRC 1) is not supported. Set PTSRC to 0 for a distant sun."
        )
    if sun.clock is None:
        if not (length := math.hypot(*sun.toward)):
            raise file.error(sun.line + 1, "the sun's XYZ is zero. Point it toward the sun.")
        return np.array(sun.toward) / length
    latitude, day, hour = sun.clock
    if not (abs(latitude) <= 90 and 0 <= day <= 366 and 0 <= hour <= 24):
        raise file.error(
            sun.line + 1,
            "LDH must be a latitude from -90 to 90, a day up to 366 and a solar hour up to 24; "
            f"got {latitude:g}, {day:g} and {hour:g}.",
        )
    declination = math.asin(0.39795 * math.cos(0.98563 * DEGREE * (day - 173)))
    angles = np.array([latitude * DEGREE, declination, 15 * DEGREE * (hour - 12)])
    (cos_l, cos_d, cos_h), (sin_l, sin_d, sin_h) = np.cos(angles), np.sin(angles)
    up, north = sin_l * sin_d + cos_l * cos_d * cos_h, cos_l * sin_d - sin_l * cos_d * cos_h
    if up < 0:
        warn(f"{file.name}, line {sun.line + 1}: at this LDH the sun is below the horizon.")
    return np.array([cos_d * sin_h, up, north])  # x is west


def _sun_shape(file: Stinput) -> SunShape:
    sun = file.sun
    if not file.sun_shape or file.stages[0].virtual:
        return PillboxSun(0.0)
    if sun.shape == "g":
        _check(file, sun.line, "the sun's SIGMA", sun.sigma, _WIDEST_SUN / 2, " mrad")
        return GaussianSun(sun.sigma * MILLIRADIAN)
    if sun.shape == "p":
        _check(file, sun.line, "the sun's HALFWIDTH", sun.half_width, _WIDEST_SUN, " mrad")
        return PillboxSun(sun.half_width * MILLIRADIAN)
    if sun.shape != "d":
        raise file.error(
            sun.line,
            f"the sun's SHAPE {quoted(sun.shape)} is not supported. Use g (Gaussian), p (pillbox) "
            "or d (a table).",
        )
    for row in sun.table:
        _check(file, row.line, "an angle of the sun's table", row.angle, _WIDEST_SUN, " mrad")
        _check(file, row.line, "the sun's radiance", row.value, math.inf)
    _check_order(file, sun.table)
    angles, radiance = np.array([row[1:] for row in sun.table]).reshape(-1, 2).T
    if len(angles) < 2 or not (np.diff(angles) * (radiance[1:] + radiance[:-1])).sum() > 1e-6 * max(
        radiance
    ):
        raise file.error(
            sun.line,
            "SHAPE d needs rows under USER SHAPE DATA, with rising angles and some radiance. Add "
            "them, or use SHAPE p.",
        )
    # Two rows at one angle are a step, which single precision must still tell apart.
    apart = 2.5e-7 * angles[-1] * np.arange(len(angles))
    angles = np.maximum.accumulate(angles - apart) + apart
    angles *= min(1, _WIDEST_SUN / angles[-1])
    return TabulatedSun(angles * MILLIRADIAN, radiance / radiance.max())


def _both_faces(
    file: Stinput, element: ElementRecord
) -> tuple[OpticalProperties, OpticalProperties]:
    """The front and the back. Only the figures that the element uses are checked."""
    if (optic := file.optics.get(key_of(element.optic))) is None:
        names = [each.name for each in file.optics.values()]
        mend = suggest(element.optic, names) if names else "Add it to the list of optics."
        raise file.error(element.line, f"there is no optic {quoted(element.optic)}. {mend}")
    if (action := _ACTIONS.get(element.interaction)) is None:
        raise file.error(
            element.line,
            f"interaction {element.interaction:g} is not supported. Use 1 to refract, or 2 to "
            "reflect.",
        )
    front, back = optic.front, optic.back
    for face in (front, back) * (action == "refract"):
        if not 1 / _MOST_INDEX <= face.refractive_index <= _MOST_INDEX:
            raise file.error(
                face.line,
                f"the element on line {element.line} refracts, so the refractive index must be "
                f"from {1 / _MOST_INDEX:g} to {_MOST_INDEX:g}; got {face.refractive_index:g}. "
                "Air has 1.",
            )
    return _optical_properties(file, front, back, action), _optical_properties(
        file, back, front, action
    )


def _optical_properties(
    file: Stinput, face: FaceRecord, beyond: FaceRecord, action: str
) -> OpticalProperties:
    name, share, table = "the reflectance", face.reflectance, face.reflectances
    finish = OpticalProperties(action)
    if action == "refract":
        name, share, table = "the transmittance", face.transmittance, face.transmittances
        finish = OpticalProperties(
            action, relative_index=beyond.refractive_index / face.refractive_index
        )
    for row in table or [Row(face.line, 0.0, share)]:
        _check(file, row.line, name, row.value, 1)
    _check_order(file, table)
    if len(table) > 1 and table[-1].angle <= 90:
        warn(
            f"{file.name}, line {table[-1].line}: the table of {name} ends at "
            f"{table[-1].angle:g} mrad. If its angles are in degrees, multiply them by 17.453."
        )
    values = [row.value for row in table] or [share]
    means = ((a + b) / 2 for a, b in itertools.pairwise(values))
    finish = finish._replace(
        shares=(values[0], *means, values[-1]) if table else (share,),
        angles=tuple(row.angle * MILLIRADIAN for row in table),
    )
    if not file.errors:
        return finish
    if face.distribution not in _SPREADS:
        raise file.error(
            face.line,
            f"the error distribution {quoted(face.distribution)} is not supported. Use g "
            "(Gaussian), p (pillbox) or f (Lambertian).",
        )
    _check(file, face.line, "the slope error", face.slope_error, _WIDEST_ERROR, " mrad")
    _check(file, face.line, "the specularity error", face.specularity_error, _WIDEST_ERROR, " mrad")
    return finish._replace(
        spread=_SPREADS[face.distribution],
        slope_error=face.slope_error * MILLIRADIAN,
        specularity_error=face.specularity_error * MILLIRADIAN,
    )


def _check(file: Stinput, line: int, what: str, value: float, most: float, unit: str = "") -> None:
    if 0 <= value <= most:
        return
    span, mend = "at least 0" if most == math.inf else f"from 0 to {most:g}{unit}", ""
    if most == 1 and 1 < value <= 100:
        mend = f" If that is in per cent, write {value / 100:g}."
    elif unit and most < value <= 1000 * most:
        mend = f" If that is in microradians, write {value / 1000:g}."
    raise file.error(line, f"{what} must be {span}; got {value:g}.{mend}")


def _check_order(file: Stinput, table: tuple[Row, ...]) -> None:
    for before, row in itertools.pairwise(table):
        if row.angle < before.angle:
            raise file.error(
                row.line,
                f"the angle {row.angle:g} follows {before.angle:g}. Sort the table's rows.",
            )
