"""A trough's secondary mirror and its tube, shaped for the most heat in a year."""

from pathlib import Path

from heliograd.reports import plot_geometry
from heliograd.studies import annual, design, load_case

DIAMETER = "surfaces.tube.diameter_m"
VARIABLES = {
    "parameters.lift": [0.038, 0.08],
    "parameters.radius": [0.05, 0.14],
    "parameters.reach": [0.3, 0.98],
    DIAMETER: [0.035, 0.06],
}


def main(figure: Path, small: bool = False) -> dict[str, float]:
    rays, steps = (200_000, 6) if small else (1_000_000, 30)
    settings = {"maximize": "delivered_kwh", "variables": VARIABLES, "steps": steps}
    case = load_case("trough-secondary").replace({"design": settings})
    found = design(case, rays=rays)
    best = case.replace(found.best)

    page = plot_geometry(best, rays=200)
    page.axes[0].set(adjustable="box", xlim=(-0.2, 0.2), ylim=(1.7, 1.98))
    page.savefig(figure)
    figures = {name.split(".", 1)[1]: value for name, value in found.best.items()} | {
        "start_kwh": found.objective.start,
        "gain_kwh": found.objective.gain,
        "gain_error_kwh": found.objective.standard_error.gain,
    }
    if small:
        return figures
    # The same trough without a secondary, with the best of several tubes in the same glass.
    idle = ("surfaces.secondary", "parameters.lift", "parameters.radius", "parameters.reach")
    plain = case.replace(dict.fromkeys(idle))
    years = [annual(plain.replace({DIAMETER: x})).delivered_kwh for x in (0.05, 0.055, 0.06)]
    return figures | {"without_secondary_kwh": float(max(years))}


if __name__ == "__main__":
    for name, value in main(Path("secondary.png")).items():
        print(f"{name}: {value:.5g}")
