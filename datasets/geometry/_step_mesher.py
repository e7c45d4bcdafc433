"""A program that turns STEP into GLB: `python _step_mesher.py SOURCE TARGET`.

It runs in a process of its own, since OpenCASCADE prints to the terminal, and may crash or never
return on a damaged file. It records the number of surfaces that it meshed in `TARGET.count`.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

# How far a facet may lie from its surface, as a share of the largest part's diagonal.
COARSEST, FINEST = 1e-4, 2e-6
ANGLE = 0.25  # rad, between the facets along an edge
AIM = 60_000  # triangles, up to which the tolerance is tightened


def main(source: Path, target: Path) -> None:
    """Measure the model roughly, and then mesh it finely. The target is empty on failure."""
    sys.modules["trimesh"] = None  # type: ignore[assignment]  # optional there, and slow to import
    import cascadio

    data = source.read_bytes()
    glb = cascadio.load(data, tol_linear=0.1, tol_relative=True, merge_primitives=False)
    header = _header(glb)
    meshes = header.get("meshes", [])
    surfaces = {p["attributes"]["POSITION"] for mesh in meshes for p in mesh["primitives"]}
    if surfaces:
        size = 1000 * max(_diagonal(header, mesh) for mesh in meshes)  # tolerances are in mm
        glb = cascadio.load(data, tol_linear=COARSEST * size, tol_angular=ANGLE)
        # The count grows at most as the inverse of the tolerance.
        if (share := _triangles(_header(glb)) / AIM) < 0.5:
            tolerance = max(COARSEST * share, FINEST) * size
            glb = cascadio.load(data, tol_linear=tolerance, tol_angular=ANGLE)
    target.with_suffix(".count").write_text(str(len(surfaces)))
    target.write_bytes(glb if surfaces else b"")


def _header(glb: bytes) -> dict[str, Any]:
    text = glb[20 : 20 + int.from_bytes(glb[12:16], "little")]
    return json.loads(text.decode(errors="replace") or "{}")


def _diagonal(header: dict[str, Any], mesh: dict[str, Any]) -> float:
    boxes = [header["accessors"][p["attributes"]["POSITION"]] for p in mesh["primitives"]]
    low = [min(box["min"][axis] for box in boxes) for axis in range(3)]
    return math.dist(low, [max(box["max"][axis] for box in boxes) for axis in range(3)])


def _triangles(header: dict[str, Any]) -> int:
    meshes = [header["meshes"][node["mesh"]] for node in header.get("nodes", []) if "mesh" in node]
    lists = [p["indices"] for mesh in meshes for p in mesh["primitives"] if "indices" in p]
    return sum(header["accessors"][index]["count"] for index in lists) // 3


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
