"""Gradients on meshes, against closed forms, the analytic families and central differences."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import trimesh

from heliograd import InputError
from heliograd.raytrace import (
    Coating,
    Funnel,
    MeshCollector,
    MeshPart,
    Mirror,
    PillboxSun,
    SolidGlass,
    Sun,
    Trough,
    Tube,
    tessellate,
    trace,
)
from heliograd.raytrace.meshes._facets import fan

SQUARE = np.array([[1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0.0]]) / 2


@pytest.mark.slow
def test_each_corner_of_a_shade_moves_its_shadow_and_new_places_compile_nothing(caplog):
    def absorbed(corners):
        parts = [MeshPart(*fan(SQUARE), Coating()), MeshPart(*fan(corners), None)]
        return trace(MeshCollector(parts), Sun(PillboxSun(0.0)), rays=2**19).absorbed

    corners = 0.6 * SQUARE + [0.02, 0.01, 0.1]
    # By the shoelace formula, a corner's share of the area follows the diagonal across it.
    across = np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)
    expected = -1000 * np.cross(across, [0, 0, 1]) / 2
    np.testing.assert_allclose(jax.grad(absorbed)(jnp.array(corners)), expected, atol=0.05 * 300)
    with jax.log_compiles():
        jax.grad(absorbed)(jnp.array(0.9 * corners))
    assert "Compiling" not in caplog.text
    with pytest.raises(InputError, match="jit"):
        jax.jit(absorbed)(corners)


FUNNEL = tessellate(Funnel(8, 0.3, 0.66, 0.6, Mirror(0.9)))


@pytest.mark.slow
@pytest.mark.parametrize(("which", "expected"), [(0, 1388.0), (1, -10.44 * 180 / math.pi)])
def test_a_meshed_funnel_meets_a_separate_tracer(which, expected):
    def absorbed(p):
        parts = []
        for part in FUNNEL:
            at_exit = (part.vertices[:, 2:] < 0.01) * np.array([1, 1, 0])
            vertices = part.vertices * (1 + at_exit * (p[0] / 0.3 - 1))
            parts.append(MeshPart(vertices, part.faces, part.material))
        sun = Sun(PillboxSun(0.0), 1000, p[1], math.radians(3))
        return trace(MeshCollector(parts), sun, rays=2**21).absorbed

    slope = jax.jvp(absorbed, (jnp.array([0.3, math.radians(14)]),), (jnp.eye(2)[which],))[1]
    assert slope == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_smooth_normals_follow_their_vertices_and_the_flux_slides_between_faces():
    tube, mirror = tessellate(Trough(2.0, 0.7, 3.0, Tube(0.07), Mirror(0.9, 8e-3)), 12, True)

    def result(depth):
        bent = MeshPart(
            mirror.vertices * jnp.array([1, 1, depth]), mirror.faces, mirror.material, True
        )
        optics = trace(MeshCollector([tube, bent]), rays=2**21)
        return optics.absorbed, optics.faces[: len(tube.faces)]

    slopes, above, below = jax.jvp(result, (1.04,), (1.0,))[1], result(1.045), result(1.035)
    assert slopes[0] == pytest.approx(float(above[0] - below[0]) / 0.01, rel=0.05)
    assert np.corrcoef(slopes[1], above[1] - below[1])[0, 1] > 0.9


@pytest.mark.slow
def test_a_slabs_index_changes_what_it_passes_as_fresnel_says():
    slab = trimesh.creation.box([1, 1, 0.002]).apply_translation([0, 0, 0.01])

    def passed(index):
        parts = [
            MeshPart(slab.vertices, slab.faces, SolidGlass(index)),
            MeshPart(*fan(SQUARE), Coating()),
        ]
        return trace(MeshCollector(parts), Sun(PillboxSun(0.0)), rays=2**18).optical_efficiency

    expected = jax.grad(lambda n: 2 * n / (n**2 + 1))(1.5)
    assert jax.jvp(passed, (1.5,), (1.0,))[1] == pytest.approx(float(expected), rel=0.03)
