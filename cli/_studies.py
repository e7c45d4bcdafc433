"""The commands that run a case."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from heliograd import InputError
from heliograd._errors import suggest, warn
from heliograd.cli import _options as options
from heliograd.cli._summary import print_result
from heliograd.cli._terminal import note, print_json, print_table

if TYPE_CHECKING:
    from heliograd.studies import Case, Result

_MODIFIER_ANGLES = range(0, 90, 10)


def trace(
    case: options.CaseName,
    settings: options.Set = None,
    rays: options.Rays = None,
    seed: options.Seed = 0,
    engine: options.Engine = None,
    model: options.Model = None,
    gradient: options.Gradient = None,
    iam: Annotated[bool, Option("--iam", help="Add the incidence angle modifier.")] = False,
    json: options.Json = False,
) -> None:
    """Optics at one sun position: efficiency, intercept factor, LCR and losses."""
    from heliograd import studies

    job = _Job(case, options.changes_of(settings), rays, seed, engine, model, gradient)
    job.show(job.run(studies.trace, iam_deg=_MODIFIER_ANGLES if iam else ()), json)


def heat(
    case: options.CaseName,
    settings: options.Set = None,
    rays: options.Rays = None,
    seed: options.Seed = 0,
    engine: options.Engine = None,
    model: options.Model = None,
    gradient: options.Gradient = None,
    json: options.Json = False,
) -> None:
    """One collector at one steady operating point, with the wall's hot spot."""
    from heliograd import studies

    job = _Job(case, options.changes_of(settings), rays, seed, engine, model, gradient)
    job.show(job.run(studies.heat), json)


def annual(
    case: options.CaseName,
    weather: Annotated[
        str | None, Option(metavar="FILE", help="TMY3, TMY2, EPW, NSRDB, SAM, PVGIS or your CSV.")
    ] = None,
    out: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Write the hourly results to .csv or .h5. Repeatable."),
    ] = None,
    settings: options.Set = None,
    rays: options.Rays = None,
    seed: options.Seed = 0,
    engine: options.Engine = None,
    model: options.Model = None,
    gradient: options.Gradient = None,
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    utc_offset: options.UtcOffset = None,
    elevation: options.Elevation = None,
    stamp: options.Stamp = None,
    json: options.Json = False,
) -> None:
    """A year's heat, by month, with every loss on the way."""
    from heliograd import studies
    from heliograd.studies._annual import SITE_KEYS, weather_for
    from heliograd.studies._export import check_output
    from heliograd.studies._reader import Reader

    site = zip(SITE_KEYS.values(), (latitude, longitude, utc_offset, elevation, stamp), strict=True)
    changes = options.changes_of(settings) | {key: x for key, x in site if x is not None}
    job = _Job(case, changes, rays, seed, engine, model, gradient)
    files = [value for name, value in job.case.items() if name.endswith(".file")]
    for path in out or ():
        check_output(path)
    options.check_distinct(out or [], [case, weather, *files, *(model or ())])
    read = Reader(job.case)
    year = weather_for(read, weather)
    job.used |= read.used
    result = job.run(studies.annual, weather=year)
    if weather is None and "weather.file" not in job.case:
        note("No --weather was given, so this is the Greensboro TMY3 year that pvlib ships.")
    for path in out or ():
        studies.write_annual(path, result, job.case)
    job.show(result, json, f" at {year.name}")


def cases(
    name: Annotated[str | None, Argument(help="Print this case, to start your own from.")] = None,
    json: options.Json = False,
) -> None:
    """List the built-in cases, or print one."""
    from heliograd.studies import built_in_cases

    texts = built_in_cases()
    if name is not None:
        if name.lower() not in texts:
            raise InputError(f"There is no built-in case {name!r}. {suggest(name, texts)}")
        text = texts[name.lower()]
        print_json({"name": name.lower(), "toml": text}) if json else print(text, end="")
        return
    titles = {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}
    if json:
        print_json({"cases": titles})
    else:
        print_table("Built-in cases. `heliograd cases NAME` prints one.", titles.items(), "<<")


class _Job:
    """A case with its overrides, and the options that every study takes."""

    def __init__(
        self,
        case: str,
        changes: dict[str, Any],
        rays: str | None,
        seed: int,
        engine: str | None,
        models: list[str] | None,
        gradient: list[str] | None,
    ) -> None:
        from heliograd.studies._case import load_changed

        self.case: Case = load_changed(case, changes)
        self.used: set[str] = {name for name, value in changes.items() if value is None}
        self._changes, self._gradient = changes, gradient
        self._options = {
            "rays": options.count_of("--rays", rays),
            "seed": seed,
            "engine": engine or ("surrogate" if models else "physics"),
            "model": models,
        }

    def run(self, study: Callable[..., "Result"], **more: Any) -> "Result":
        from heliograd.studies import gradient

        if self._gradient:
            result = gradient(study, self.case, self._gradient, **self._options, **more)
        else:
            result = study(self.case, **self._options, **more)
        if idle := [name for name in self._changes if name not in result._used | self.used]:
            warn(f"`{study.__name__}` does not use {', '.join(idle)} in this case.")
        return result

    def show(self, result: "Result", json: bool, place: str = "") -> None:
        if json:
            print_json(result.to_dict())
        else:
            print_result(self.case.name + place, result.to_dict())
