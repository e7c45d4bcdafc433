"""Results and drawings as the numbers that the live page draws."""

import base64
from typing import Any

import numpy as np

from heliograd._wording import label_of
from heliograd.reports.plotting import Picture
from heliograd.reports.tables import cascade_of, engines_of, headlines
from heliograd.studies import Case, Result
from heliograd.studies.decisions import main_figures

_FACES, _RAYS_IN_SECTION, _RAYS_IN_SPACE = 2500, 40, 24  # the first is of each role


def year_view(year: Result) -> dict[str, Any]:
    """The headline figures, the product by month, and where the light goes."""
    values = year.to_dict()
    names = "cooking_days", *main_figures(year), "delivered_kwh"
    name = next(name for name in names if name in values["monthly"])
    months = {"label": ", ".join(filter(None, label_of(name))), "values": values["monthly"][name]}
    return _leading(values) | {"months": months, "fates": cascade_of(values)}


def optics_view(optics: Result) -> dict[str, Any]:
    """The headline figures, and the local concentration ratio as a curve and as a map."""
    values = optics.to_dict()
    lcr = values["lcr"]
    places = {"angle_deg": "degrees around the absorber", "x_m": "m across the absorber"}
    name = next((name for name in places if name in lcr), None)
    curve = {"x": lcr[name], "y": lcr["value"], "label": places[name]} if name else _ranked(lcr)
    return _leading(values) | {"curve": curve, "map": lcr.get("map")}


def _ranked(lcr: dict[str, Any]) -> dict[str, Any]:
    """A mesh's faces lie in no order, so they are shown from the brightest down, by their area."""
    order = np.argsort(lcr["value"])[::-1]
    ends = np.cumsum(np.take(lcr["area_m2"], order))
    percent = np.arange(0.5, 100)
    ranked = np.take(lcr["value"], order)[np.searchsorted(ends, percent / 100 * ends[-1])]
    label = "% of the absorber's area, brightest first"
    return {"x": percent.tolist(), "y": ranked.tolist(), "label": label}


def scene_view(case: Case) -> dict[str, Any]:
    """Lines of the section and faces in space, by role, with the paths of some rays."""
    picture = Picture(case)
    section = picture.section_rays(_RAYS_IN_SECTION) | picture.section()
    parts = {
        "section": section,
        "faces": picture.faces(_FACES),
        "rays": picture.rays(_RAYS_IN_SPACE),
    }
    return {part: {name: _packed(x) for name, x in own.items()} for part, own in parts.items()}


def _leading(values: dict[str, Any]) -> dict[str, Any]:
    return {
        "cards": [x._asdict() for x in headlines(values).values()],
        "engine": engines_of(values),
    }


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(np.ascontiguousarray(array, "<f4").tobytes()).decode()
