"""`sam-trough-loop` beside SAM's physical trough model: a year's energy, and the time it takes.

Needs the `benchmark` extra. With no files it uses the three years that pvlib ships.

python benchmarks/sam.py [WEATHER_FILE ...]
"""

import sys
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pvlib
from PySAM import TroughPhysicalIph

from heliograd.datasets import read_weather
from heliograd.studies import annual, load_case

LOOPS = 4
OVERRIDES = {
    "q_pb_design": 20,
    "use_solar_mult_or_aperture_area": 1,
    "specified_total_aperture": 21000,
    "tshours": 0,
    "m_dot_htfmax": 20,
    "adjust_constant": 0,
    "L_aperture": [21, 14.375, 14.375, 14.375],
}


def _model(path: Path) -> Any:
    model = TroughPhysicalIph.default("PhysicalTroughIPHNone")
    for name, value in (OVERRIDES | {"file_name": str(path)}).items():
        model.value(name, value)
    return model


def by_sam(path: Path) -> tuple[float, float, float]:
    """One loop's absorbed and delivered MWh, and the seconds taken."""
    model = _model(path)
    start = time.perf_counter()
    model.execute()
    seconds, out = time.perf_counter() - start, model.Outputs
    to_mwh = 8760 / len(out.q_dot_rec_abs) / LOOPS
    absorbed = np.sum(out.q_dot_rec_abs) + np.sum(out.q_dot_rec_thermal_loss)
    return absorbed * to_mwh, np.sum(out.q_dot_htf_sf_out) * to_mwh, seconds


def like_with_like(path: Path) -> float:
    """The MWh that one loop would deliver if SAM's own gains and losses closed its balance, with
    the last of the gas in the annulus being air, as ours is, and not hydrogen."""
    model = _model(path)
    model.value("AnnulusGas", np.ones_like(model.value("AnnulusGas")).tolist())
    model.execute()
    out = model.Outputs
    kept = np.sum(out.q_dot_rec_abs) - np.sum(out.q_dot_piping_loss) + np.sum(out.q_dot_freeze_prot)
    return kept * 8760 / len(out.q_dot_rec_abs) / LOOPS


def by_heliograd(path: Path) -> tuple[float, float, float]:
    """The same, once compiled."""
    case, weather = load_case("sam-trough-loop"), read_weather(path)
    jax.block_until_ready(annual(case, weather))
    start = time.perf_counter()
    year = jax.block_until_ready(annual(case, weather))
    return year.absorbed_kwh / 1e3, year.delivered_kwh / 1e3, time.perf_counter() - start


def main(files: list[str]) -> None:
    data = Path(pvlib.__file__).parent / "data"
    shipped = [data / name for name in ("723170TYA.CSV", "12839.tm2", "703165TY.csv")]
    for path in [Path(file) for file in files] or shipped:
        ours, theirs = by_heliograd(path), by_sam(path)
        print(
            f"{path.name}: absorbed {ours[0]:.0f} / {theirs[0]:.0f} MWh, "
            f"delivered {ours[1]:.0f} / {theirs[1]:.0f} MWh "
            f"({like_with_like(path):.2f} like with like), {ours[2]:.2f} / {theirs[2]:.1f} s"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
