"""Covers and envelopes as a scene's glazing."""

import dataclasses

from heliograd._arrays import Real
from heliograd.raytrace.light import Glass
from heliograd.raytrace.surfaces import Cover, Cylinder, Envelope, Flat, Surface

Glazing = tuple[tuple[Surface, Glass], ...]


def panes(cover: Cover | None, width: Real, length: Real, z: Real) -> Glazing:
    """Those of a level cover."""
    return () if cover is None else ((Flat(width, length, z), cover.glass),) * cover.panes


def glass_around(tube: Surface, envelope: Envelope | None) -> Glazing:
    """Any envelope, on the axis of the `tube` and with the same ends."""
    if envelope is None:
        return ()
    assert isinstance(tube, Cylinder)
    return ((dataclasses.replace(tube, radius=envelope.diameter / 2), envelope.glass),)
