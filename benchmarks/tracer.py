"""The tracer's speed and memory. Each row runs in a new process, with no compile cache.

python benchmarks/tracer.py [SCENE ...]
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

SCENES = {
    "bare": "trough with shadow and LCR",
    "glass": "the same in glass, at 30 degrees",
    "buie": "the bare trough under a Buie sun",
}
RAYS = (10**7, 10**8)


def scene(name: str) -> tuple[Any, Any]:
    from heliograd import raytrace as rt

    envelope = rt.Envelope(0.115) if name == "glass" else None
    trough = rt.Trough(5.0, 1.84, 7.8, rt.Tube(0.07, 0.96), rt.Mirror(0.935, 3e-3), envelope)
    shape = rt.BuieSun(0.05) if name == "buie" else rt.PillboxSun()
    return trough, rt.Sun(shape, longitudinal=0.5236 * (name == "glass"))


def timed(work: Callable[[], Any]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    import jax

    wall, cpu = time.perf_counter(), time.process_time()
    jax.block_until_ready(work())
    return time.perf_counter() - wall, time.process_time() - cpu


def measure(name: str, rays: int) -> dict[str, float]:
    from heliograd.raytrace import trace

    collector, sun = scene(name)
    first, *later = (
        timed(lambda: trace(collector, sun, rays=rays)) for _ in range(2 + (rays < 1e8))
    )
    wall, cpu = min(later)
    return {
        "compile s": first[0] - wall,
        "M rays/CPU s": rays / cpu / 1e6,
        "M rays/s": rays / wall / 1e6,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def main(names: list[str]) -> None:
    for name in names or SCENES:
        for rays in RAYS:
            command = [sys.executable, __file__, "--one", name, str(rays)]
            figures = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
            row = ", ".join(f"{value:.1f} {unit}" for unit, value in figures.items())
            print(f"{SCENES[name]}, {rays:.0e} rays: {row}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2], int(sys.argv[3]))))
    else:
        main(sys.argv[1:])
