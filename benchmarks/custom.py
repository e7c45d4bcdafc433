"""Custom surfaces against the built-in trough: rays a CPU-second, and compiling by their number.

python benchmarks/custom.py
"""

import time
from collections.abc import Callable

import jax
import numpy as np

from heliograd.raytrace import (
    Circle,
    Coating,
    Conic,
    CustomCollector,
    Mirror,
    Sun,
    SweptSurface,
    Trough,
    Tube,
    trace,
)

RAYS, SUN, MIRROR = 4_000_000, Sun(longitudinal=0.3), Mirror(0.93, 4e-3)


def in_strips(surfaces: int) -> CustomCollector:
    """An LS-2 whose mirror is cut into strips, to make so many surfaces with its tube."""
    edges = np.linspace(-2.5, 2.5, surfaces)
    spans = np.column_stack([edges[:-1], edges[1:]])
    strips = [SweptSurface(Conic(3.68, -1, span), MIRROR, 7.8) for span in spans]
    return CustomCollector([*strips, SweptSurface(Circle(0.07), Coating(), 7.8, z=1.84)])


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    jax.block_until_ready(work())
    return time.process_time() - start


if __name__ == "__main__":
    builders = {"built-in": lambda: Trough(5.0, 1.84, 7.8, Tube(0.07), MIRROR)}
    builders |= {f"{n} surfaces": lambda n=n: in_strips(n) for n in (2, 5, 50)}
    first, again = {}, {}
    for name, build in builders.items():
        first[name] = seconds(lambda build=build: trace(build(), SUN, rays=200_000))
        collector = build()
        again[name] = min(seconds(lambda x=collector: trace(x, SUN, rays=RAYS)) for _ in range(3))
        print(
            f"{name}: compiles in {first[name]:.0f} s; {RAYS / again[name] / 1e6:.1f} million rays "
            f"a CPU-second, {again['built-in'] / again[name]:.2f} of the built-in trough's"
        )
    print(
        f"50 surfaces compile in {first['50 surfaces'] / first['5 surfaces']:.2f} of the time of 5"
    )
