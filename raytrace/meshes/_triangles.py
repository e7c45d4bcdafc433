"""A triangle mesh as a surface. A search finds the face, and the hit is then recomputed here."""

import functools
from typing import final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import stop_gradient

from heliograd._arrays import once
from heliograd.raytrace.light import Vector, at, with_tangent
from heliograd.raytrace.meshes._faces import LIFT
from heliograd.raytrace.meshes._nearest_edge import Mesh, nearest_edge
from heliograd.raytrace.meshes._search import Search
from heliograd.raytrace.surfaces import Crossing, Landing, Line, Tallied


@final
class Triangles(Tallied):
    """Faces that lie within `size` of the origin along each axis.

    The edges of a patch give boundary terms. Those inside it are too many and too slight for that:
    in derivatives, the light that slides across them is spread over the faces on both sides.
    """

    table: Array  # a row for each face; see `face_table`
    adjacency: Array  # likewise; see `adjacency_of`
    faceted: Array  # whether each is flat
    corner_normals: Array | None  # (faces, 9), if any are smoothed
    areas: Array
    size: Array
    scale: Array  # m; the unit of the margins
    search: Search
    opaque: int = eqx.field(static=True)  # the number that stands for no material

    def crossings(self, line: Line) -> tuple[Crossing, ...]:
        size, moving, near_miss = stop_gradient(self.size), line.moving, None
        direction, origin = line.direction, line.origin * (1 / size)
        if line.normal is None:
            origin -= direction * stop_gradient(origin.dot(direction) + 2)
        else:
            origin += line.normal * jnp.where(direction.dot(line.normal) < 0, -LIFT, LIFT)
        assert moving is not None
        first = functools.partial(_first, stop_gradient(self.search))
        found = first(*stop_gradient((origin, direction)), moving)
        if line.width is not None:
            table = self.table[:, :12] * jnp.where(np.arange(12) < 9, 1 / size, 1.0)
            mesh = Mesh(table, self.adjacency[:, :2], first, self.scale / size)
            lifted = line.normal is not None
            near_miss = nearest_edge(mesh, (origin, direction), found, moving, line.width, lifted)
        piece = jnp.maximum(found, 0)
        row = at(self.table, piece).T
        facing = -direction.dot(Vector(*row[9:12]))
        material = jnp.abs(row[15]).astype(jnp.int32)
        # As a scene's only solid it needs no true distance: `landing` finds the point.
        return (
            Crossing(
                jnp.ones_like(facing),
                jnp.abs(facing),
                front=((facing > 0) | (row[15] >= 0)) & (material != self.opaque),
                possible=found >= 0,
                piece=piece,
                material=material,
                near_miss=near_miss,
            ),
        )

    def landing(self, line: Line, distance: Array, piece: Array) -> Landing:
        row = at(self.table, piece).T
        corner, first, second, normal = (Vector(*row[k : k + 3]) for k in (0, 3, 6, 9))
        weights = self._barycentric(line.origin, line.direction, piece)
        side = jnp.where(line.direction.dot(normal) > 0, -1.0, 1.0)
        turn = Vector(*[jnp.zeros_like(side)] * 3)
        if line.width is not None:
            detached, faceted = stop_gradient(normal), at(self.faceted, piece)
            for (_, beyond), weight in zip(self._neighbours(piece), weights, strict=True):
                turn += (beyond - detached) * ((stop_gradient(weight) - weight) * faceted)
        smoothed = None
        if self.corner_normals is not None:
            own = at(self.corner_normals, piece).T
            a, b, c = (Vector(*own[3 * k : 3 * k + 3]) * weights[k] for k in range(3))
            smoothed = once((a + b + c + turn) * side).unit()
        point = corner + first * weights[1] + second * weights[2]
        return Landing(point, (normal + turn) * side, smoothed)

    def _barycentric(self, origin: Vector, direction: Vector, piece: Array) -> tuple[Array, ...]:
        """The weights of the three corners in the point where each line meets its face."""
        row = at(self.table, piece).T
        moving = origin, direction, *(Vector(*row[k : k + 3]) for k in (0, 3, 6))
        origin, direction, corner, first, second = stop_gradient(moving)
        moment = once((origin - corner).cross(direction))
        volume = direction.dot(first.cross(second))
        volume = jnp.where(jnp.abs(volume) < 1e-20, 1e-20, volume)
        u, v = (jnp.clip(x / volume, -1, 2) for x in (-moment.dot(second), moment.dot(first)))
        # A point near an edge, or past it by rounding, moves toward the face's middle.
        pull = jnp.zeros_like(u)
        for weight, least in zip((1 - u - v, u, v), stop_gradient(row[12:15]), strict=True):
            pull = jnp.maximum(pull, (least - weight) / jnp.maximum(1 / 3 - weight, 0.03))
        u, v = once((u + pull * (1 / 3 - u), v + pull * (1 / 3 - v)))
        # The derivatives are those that keep the point on the line as the two come apart.
        distance = (corner + first * u + second * v - origin).dot(direction)
        apart = moving[0] + moving[1] * distance - (moving[2] + moving[3] * u + moving[4] * v)
        u = with_tangent(u, [apart.dot(second.cross(direction))], [1 / volume])
        v = with_tangent(v, [apart.dot(direction.cross(first))], [1 / volume])
        return 1 - u - v, u, v

    def _neighbours(self, piece: Array) -> list[tuple[Array, Vector]]:
        """The face beyond the edge opposite each corner, and its normal, turned to agree."""
        normals = stop_gradient(self.table[:, 9:12])
        return [
            (link >> 1, Vector(*at(normals, link >> 1).T) * (1.0 - 2 * (link & 1)))
            for link in at(self.adjacency, piece).T[2:]
        ]

    @property
    def smooth(self) -> bool:
        return self.corner_normals is not None

    @property
    def piece_count(self) -> int:
        return len(self.table)

    def _deposits(
        self, piece: Array, weight: Array, ray: tuple[Vector, Vector] | None
    ) -> list[tuple[Array, Array]]:
        """The derivatives include the light that slides from face to face."""
        weight, piece = weight * (piece >= 0), jnp.maximum(piece, 0)
        parts, detached = [], stop_gradient(weight)
        if ray is not None:
            facing = ray[1].dot(Vector(*at(self.table, piece).T[9:12]))
            shares = self._barycentric(*ray, piece)
            for (face, normal), share in zip(self._neighbours(piece), shares, strict=True):
                seen = (ray[1].dot(normal) * facing > 0) & (face != piece)
                parts.append((face, detached * seen * (stop_gradient(share) - share)))
        return [*parts, (piece, weight - sum(part for _, part in parts))]


def _first(search: Search, origin: Vector, direction: Vector, wanted: Array) -> Array:
    return search.first(origin.stacked(), direction.stacked(), wanted)
