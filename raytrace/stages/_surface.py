"""All the stages of a scene as one surface, whose pieces tell where and how light arrived."""

from typing import ClassVar, NamedTuple, final

import jax.numpy as jnp
import numpy as np
from jax import Array

from heliograd._arrays import once
from heliograd._errors import InputError
from heliograd.raytrace.light import Vector, at, turns_of
from heliograd.raytrace.stages._elements import Element, OpticalProperties, Stage
from heliograd.raytrace.stages._interactions import LEAST_PIECES
from heliograd.raytrace.stages._intersections import Flight, arrival, element_table
from heliograd.raytrace.stages._search import LEAST_ROWS, StageSearch, padded
from heliograd.raytrace.surfaces import Crossing, Landing, Line, Plane, Tallied

TUBE_BINS = 36
MAX_PIECES = 4_000_000
SCATTERS, RECEIVES, BLOCKS = range(3)  # what a piece does; the first two are materials' numbers
_TIE = 1e-6  # rad; rounding must not lift square incidence over a table's row at zero


class Pieces(NamedTuple):
    """A piece is a side of an element, a step of that side's table, a bin around a tube, and
    whether the light is new to the stage; the last runs fastest. These arrays describe each."""

    side: np.ndarray  # twice the element's number, and one more for its back
    bin: np.ndarray
    new: np.ndarray
    optic: np.ndarray  # its number in `optics`
    share: np.ndarray  # that survives
    optics: list[OpticalProperties]


def pieces_of(elements: list[Element]) -> Pieces:
    """The pieces of these elements, in order."""
    # By identity: a long table is slow to hash, and many elements share it.
    sides = [optic for each in elements for optic in (each.front, each.back)]
    optics = list({id(optic): optic for optic in sides}.values())
    numbers = {id(optic): k for k, optic in enumerate(optics)}
    optic = np.array([numbers[id(each)] for each in sides])
    steps = np.array([len(each.shares) for each in optics])
    bins = np.repeat([TUBE_BINS if each.quadric.tube else 1 for each in elements], 2)
    counts = 2 * bins * steps[optic]
    if counts.sum() > MAX_PIECES:
        raise InputError(
            f"The elements and the rows of their tables make {counts.sum():,} tallies, past the "
            f"limit of {MAX_PIECES:,}. Shorten the tables, or trace a part of the scene."
        )
    side = np.repeat(np.arange(len(sides)), counts)
    place, new = np.divmod(np.arange(len(side)) - (np.cumsum(counts) - counts)[side], 2)
    step, around = np.divmod(place, bins[side])
    shares = np.concatenate([each.shares for each in optics])
    share = shares[(np.cumsum(steps) - steps)[optic[side]] + step]
    return Pieces(side, around, new > 0, optic[side], share, optics)


@final
class Stages(Tallied):
    """The sun is at +z. Its light arrives parallel, and has its shape only from the first hit on.

    A landing's point counts from its element's anchor. There are no derivatives.
    """

    has_pieces: ClassVar = True

    table: Array  # a row for each element
    search: StageSearch
    stage: Array  # of each element
    bin_axes: Array  # (elements, 6): on a tube, the normals at no turn and at a quarter; else zeros
    sides: Array  # (sides, 3): the first piece, and the start and length of its run of `chords`
    chords: Array  # between a ray and the inward normal, at the angles of each table
    side: Array  # of each piece
    role: Array

    def __init__(
        self, stages: list[Stage], hulls: np.ndarray, pieces: Pieces, east: np.ndarray
    ) -> None:
        """A quarter turn around a tube is on its side toward `east`, a set of axes as rows."""
        elements = [each for stage in stages for each in stage.elements]
        self.table = padded(element_table(elements, hulls), float)
        self.search = StageSearch(stages, hulls)
        counts = [len(stage.elements) for stage in stages]
        self.stage = padded(np.repeat(np.arange(len(stages)), counts), jnp.int32)
        self.bin_axes = padded([_bin_axes(each, east) for each in elements], float)
        firsts = np.unique(pieces.side, return_index=True)[1]
        rows, own = np.array([len(x.angles) for x in pieces.optics]), pieces.optic[firsts]
        runs = (np.cumsum(rows) - rows)[own], rows[own]
        self.sides = padded(np.column_stack([firsts, *runs]), jnp.int32, 2 * LEAST_ROWS)
        angles = np.concatenate([*(x.angles for x in pieces.optics), [0.0]])
        self.chords = padded(2 * np.sin(np.clip(angles + _TIE, -np.pi, np.pi) / 2), float, 16)
        self.side = padded(pieces.side, jnp.int32, LEAST_PIECES)
        self.role = jnp.zeros_like(self.side)

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        assert line.moving is not None
        flight = self._flight(line)
        left = at(self.stage, jnp.maximum(flight.element, 0))
        found = self.search.first(self.table, flight, left, line.moving)
        side = jnp.maximum(found, 0)
        element = side >> 1
        normal = arrival(self.table, element, side & 1 == 0, flight)[1]
        first, start, rows = at(self.sides, side).T
        step = self._step(flight.direction + normal, start, rows)
        axes = at(self.bin_axes, element).T
        zero, quarter = Vector(*axes[:3]), Vector(*axes[3:])
        outward = normal * jnp.where(side & 1 == 0, -1.0, 1.0)
        turns = turns_of(outward.dot(quarter), outward.dot(zero) + 1e-20)
        around = jnp.clip((turns * TUBE_BINS).astype(jnp.int32), 0, TUBE_BINS - 1)
        place = jnp.where(zero.dot(zero) > 0, step * TUBE_BINS + around, step)
        new = (flight.element < 0) | (at(self.stage, element) != left)
        piece = once(first + 2 * place + new)
        role, one = at(self.role, piece), jnp.ones_like(turns)
        # As a scene's only solid it needs no true distance: `landing` finds the point.
        return (Crossing(one, one, role != BLOCKS, found >= 0, piece=piece, material=role),)

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        side = at(self.side, piece)
        return Landing(*arrival(self.table, side >> 1, side & 1 == 0, self._flight(line)))

    def plane(self, line: Line, piece: Array) -> Plane:
        raise NotImplementedError("A scene of stages has no derivatives.")

    def margins(self, line: Line, piece: Array) -> list[Array]:
        raise NotImplementedError("A scene of stages has no derivatives.")

    def _flight(self, line: Line) -> Flight:
        assert line.piece is not None
        if line.normal is None:
            zero = jnp.zeros_like(line.origin.x)
            nil, down = Vector(zero, zero, zero), Vector(zero, zero, zero - 1)
            return Flight(line.origin, nil, down, jnp.full_like(line.piece, -1), nil)
        element = at(self.side, jnp.maximum(line.piece, 0)) >> 1
        anchor = Vector(*at(self.table, element).T[:3])
        return Flight(anchor, line.origin, line.direction, element, line.normal)

    def _step(self, chord: Vector, start: Array, rows: Array) -> Array:
        """How many of its table's angles each ray's incidence is past, by bisection."""
        length, passed = once(jnp.sqrt(chord.dot(chord))), jnp.zeros_like(rows)
        for power in reversed(range((len(self.chords) - 1).bit_length())):
            probe = jnp.minimum(passed + 2**power, rows)
            edge = at(self.chords, jnp.maximum(start + probe - 1, 0))
            passed = once(jnp.where(edge < length, probe, passed))
        return passed

    @property
    def piece_count(self) -> int:
        return len(self.side)


def _bin_axes(element: Element, east: np.ndarray) -> np.ndarray:
    """No turn faces away from the sun, as a trough's vertex does from its tube."""
    if not element.quadric.tube:
        return np.zeros(6)
    along = element.axes[1]
    zero = along * along[2] - [0, 0, 1]
    zero = zero / length if (length := np.linalg.norm(zero)) > 1e-6 else -element.axes[2]
    quarter = np.cross(zero, along)
    leaning = next(x for x in east @ quarter if abs(x) > 1e-6)
    return np.append(zero, quarter * np.sign(leaning))
