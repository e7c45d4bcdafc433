"""The cost of reverse mode against a forward trace. Each scene runs in a new process.

python benchmarks/reverse.py [SCENE ...]
"""

import resource
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from tracer import scene, timed

# The rays that are timed, and the most, for the memory.
SCENES = {
    "bare": (4 * 10**6, 10**8),
    "cooker": (10**6, 10**7),
    "spline-200": (10**6, 0),
    "mesh": (10**6, 0),
}


def measure(name: str) -> None:
    import dataclasses

    import equinox as eqx
    import jax
    import numpy as np

    from heliograd.raytrace import Spline, trace

    kind, _, points = name.partition("-")
    collector, sun = scene("bare" if points else kind)
    if points:
        collector = dataclasses.replace(collector, spline=Spline(np.zeros(int(points))))
    rays, most = SCENES[name]

    def absorbed(both: tuple, rays: int = rays) -> Any:
        return trace(*both, rays=rays).absorbed

    def costs(function: Callable[[tuple], Any]) -> Any:
        """Wall and CPU seconds: of the first run, and the least of three more."""
        runs = np.array([timed(lambda: function((collector, sun))) for _ in range(4)])
        return runs[0], runs[1:].min(axis=0)

    gradient = eqx.filter_grad(absorbed)
    forward, (first, reverse) = costs(absorbed)[1], costs(gradient)
    count = sum(leaf.size for leaf in jax.tree.leaves(gradient((collector, sun), most or rays)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    wall, cpu = reverse / forward
    print(
        f"{name}: {count} derivatives in {cpu:.1f} times the CPU time and {wall:.1f} times the "
        f"wall time; compiling {first[0] - reverse[0]:.0f} s; {peak:.2f} GB at {most or rays:.0e} "
        f"rays; forward {rays / forward[1] / 1e6:.2f} M rays a CPU-second"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2])
    else:
        for name in sys.argv[1:] or SCENES:
            subprocess.run([sys.executable, __file__, "--one", name], check=True)
