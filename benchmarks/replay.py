"""The time and the memory that `replay` takes for a year of one-minute rows, beside a plain read.

python benchmarks/replay.py

The log is made up from Greensboro's weather, with as many columns and digits as a plant's. Both
run in new processes, with no compile cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from heliograd.datasets import default_weather

ROWS = 525_600
SITE = "--latitude 36.1 --longitude -79.95 --utc-offset -5"


def write_log(path: Path) -> None:
    year, random = default_weather(), np.random.default_rng(0)
    dni, dhi, air = (np.repeat(x, 60) for x in (year.dni, year.dhi, year.air_temperature))
    flow = 0.04 * (dni + dhi > 300)
    columns = {"dni_w_m2": dni, "dhi_w_m2": dhi, "air_k": air, "inlet_k": 313.0}
    columns |= {"outlet_k": 313 + (dni + dhi) / 200, "mass_flow_kg_s": flow}
    columns |= {f"sensor_{k}": 300.0 for k in range(11)}
    noisy = {name: x * random.normal(1, 1e-3, ROWS) for name, x in columns.items()}
    times = pd.date_range("2021-01-01", periods=ROWS, freq="min", name="time")
    pd.DataFrame(noisy, times).to_csv(path, float_format="%.12g")


def measured(words: list[str], folder: str) -> tuple[float, float]:
    """A process's seconds, and its peak memory in GB."""
    start, fresh = time.perf_counter(), os.environ | {"JAX_COMPILATION_CACHE_DIR": folder}
    child = subprocess.Popen([sys.executable, *words], env=fresh, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{words} failed.")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_log(log := Path(folder) / "log.csv")
        plain = measured(["-c", f"import pandas; pandas.read_csv({str(log)!r})"], folder)
        print(f"{log.stat().st_size / 1e6:.0f} MB; pandas reads it in {plain[0]:.1f} s")
        for case in ("iso-9806", "flat-plate"):
            words = ["-m", "heliograd.cli", "replay", case, str(log), *SITE.split()]
            seconds, memory = measured(words, folder)
            print(f"{case}: {seconds:.0f} s, {seconds / plain[0]:.0f} times that; {memory:.2f} GB")
