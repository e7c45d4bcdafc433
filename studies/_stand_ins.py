"""Which surrogate stands in for the tracer on a collector."""

from typing import Any

from heliograd.raytrace import CPC, DiffuseSky, Optics, Sun, Tolokatsin, Trough
from heliograd.surrogates import Surrogate
from heliograd.surrogates.forms import SUN_SHAPES, predict_cpc, predict_tolokatsin, predict_trough
from heliograd.surrogates.network import Arrays

KINDS: dict[type, str] = {Trough: "trough-optics", CPC: "cpc-optics", Tolokatsin: "cooker-optics"}


def obstacle(collector: Any, sun: Sun) -> str | None:
    """A clause that says why no surrogate has inputs for this collector and sun, if none has."""
    if type(collector) not in KINDS:
        return "There are surrogates only for the surfaces of troughs, CPCs and Tolokatsins"
    if any(value is not None for name, value in vars(collector).items() if "spline" in name):
        return "No surrogate knows a free-form mirror"
    if isinstance(collector, Trough) and collector.radius is not None:
        return "No surrogate knows a circular mirror"
    if isinstance(collector, CPC):
        plain = collector.gap is None and collector.envelope is None
        if collector.form != "linear" or not plain:
            return "The cpc-optics surrogate knows only the linear form, given no gap or envelope"
    diffuse = isinstance(sun.shape, DiffuseSky) and not isinstance(collector, Trough)
    if not diffuse and not isinstance(sun.shape, SUN_SHAPES):
        return f"The {KINDS[type(collector)]} surrogate does not know this shape of the sun"
    return None


def predict_optics(model: Surrogate, collector: Any, sun: Sun) -> tuple[Optics, Arrays]:
    """What `trace` would give, and the model's inputs, which are not checked against its domain."""
    if isinstance(collector, Trough):
        return predict_trough(model, collector, sun)
    if isinstance(collector, CPC):
        return predict_cpc(model, collector, sun)
    return predict_tolokatsin(model, collector, sun)
