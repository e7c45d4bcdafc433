"""The command that optimises a case."""

import itertools
import os
from pathlib import Path
from typing import Annotated

from typer import Option

from heliograd import InputError
from heliograd._errors import warn
from heliograd._files import check_suffix
from heliograd.cli import _options as options
from heliograd.cli._job import Job
from heliograd.cli._status import STATUS
from heliograd.cli._terminal import note


def design(
    run: options.Run,
    site: options.Site,
    output: options.Output,
    case: options.CaseName,
    weather: options.Weather = None,
    out: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="For the best design; by default a new NAME-best.toml."),
    ] = None,
) -> None:
    """Optimise the case's [design] with gradients, and write the best design as a case."""
    from heliograd import studies
    from heliograd.studies.sunlight import has_weather

    job = Job(case, run, output, site)
    options.check_report(output.report, [weather])
    if out is not None:
        check_suffix(out, (".toml",))
        options.check_distinct([out], [weather, *job.files])
    result = job.run(studies.design, weather=weather, progress=STATUS.counter("Steps"))
    if weather is None and "weather.file" in result._used and not has_weather(job.case):
        note("No --weather was given, so this is the Greensboro TMY3 year that pvlib ships.")
    best = job.case.replace({**result.best, **({"weather.file": weather} if weather else {})})
    path: str | None = out or _new_name(Path(case).stem)
    try:
        studies.write_case(str(path), best)
    except InputError as error:  # the result of a long search is still worth printing
        warn(str(error))
        path = None
    job.show(studies.Result({**result, "file": path}, result._used))
    if path is not None and not output.json:
        note(f"The best design is in {path}.")


def _new_name(stem: str) -> str:
    stem = stem.removesuffix("-best")
    names = (f"{stem}-best{f'-{k}' * (k > 1)}.toml" for k in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
