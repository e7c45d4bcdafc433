"""The command that optimises a case."""

import itertools
import os
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from heliograd import InputError
from heliograd._errors import warn
from heliograd._files import check_suffix
from heliograd.cli import _options as options
from heliograd.cli._studies import Job, with_site
from heliograd.cli._summary import print_assumed, with_error
from heliograd.cli._terminal import note, print_json, print_table, progress, shown


def design(
    case: options.CaseName,
    weather: options.Weather = None,
    out: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="For the best design; by default a new NAME-best.toml."),
    ] = None,
    settings: options.Set = None,
    rays: options.Rays = None,
    seed: options.Seed = 0,
    engine: options.Engine = None,
    model: options.Model = None,
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    utc_offset: options.UtcOffset = None,
    elevation: options.Elevation = None,
    stamp: options.Stamp = None,
    json: options.Json = False,
) -> None:
    """Optimise the case's [design] with gradients, and write the best design as a case."""
    from heliograd import studies

    changes = with_site(settings, latitude, longitude, utc_offset, elevation, stamp)
    job = Job(case, changes, rays, seed, engine, model)
    if out is not None:
        check_suffix(out, (".toml",))
        options.check_distinct([out], [weather, *job.files])
    result = job.run(studies.design, weather=weather, progress=progress("Steps"))
    if weather is None and "weather.file" in result._used - job.case.keys():
        note("No --weather was given, so this is the Greensboro TMY3 year that pvlib ships.")
    best = job.case.replace({**result.best, **({"weather.file": weather} if weather else {})})
    path: str | None = out or _new_name(Path(case).stem)
    try:
        studies.write_case(str(path), best)
    except InputError as error:  # the result of a long search is still worth printing
        warn(str(error))
        path = None
    if json:
        print_json(result.to_dict() | {"file": path})
    else:
        _print(job.case.name, result.to_dict(), path)


def _new_name(stem: str) -> str:
    stem = stem.removesuffix("-best")
    names = (f"{stem}-best{f'-{k}' * (k > 1)}.toml" for k in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _print(title: str, result: dict[str, Any], path: str | None) -> None:
    def value(x: Any) -> str:
        if isinstance(x, list):
            return f"{len(x)} from {shown(min(x), 3)} to {shown(max(x), 3)}"
        return shown(x, 5)

    def pair(figure: dict[str, Any]) -> list[str]:
        return [with_error(figure[n], figure["standard_error"][n]) for n in ("start", "best")]

    objective = result["objective"]
    rows: list[tuple[str, ...]] = [("", "start", "best", "")]
    rows += [(key, value(result["start"][key]), value(x), "") for key, x in result["best"].items()]
    gain = f"gain {with_error(objective['gain'], objective['standard_error']['gain'])}"
    if objective["start"]:
        gain += f" ({100 * objective['gain'] / abs(objective['start']):+.2f} %)"
    rows.append((objective["name"], *pair(objective), gain))
    for name, figure in result["constraints"].items():
        limits = ", ".join(
            f"{end} {shown(figure[end], 5)}" for end in ("min", "max") if end in figure
        )
        rows.append((name, *pair(figure), limits + ": NOT MET" * (not figure["met"])))
    how = f"{result['evaluations']} gradients, by {result['method']}"
    print_table(f"{title}: {objective['goal']} {objective['name']} ({how})", rows, "<>><")
    if len(result["starts"]) > 1:
        print(f"The starts led to: {', '.join(shown(x, 5) for x in result['starts'])}\n")
    if curve := result.get("trade_off"):
        columns = {objective["name"]: curve["objective"], curve["name"]: curve["value"]}
        series = [
            [name, *map(value, x)] for name, x in [*columns.items(), *curve["designs"].items()]
        ]
        print_table("Trade-off", zip(*series, strict=True), ">" * len(series))
    print_assumed(result["assumed"])
    if path is not None:
        note(f"The best design is in {path}.")
