"""The commands that run a case."""

from typing import Annotated

from typer import Argument, Option

from heliograd import InputError
from heliograd._errors import suggest
from heliograd._wording import label_of, shown
from heliograd.cli import _options as options
from heliograd.cli._job import Job, finish
from heliograd.cli._soltrace import trace_scene
from heliograd.cli._status import STATUS
from heliograd.cli._terminal import note, print_json, print_table
from heliograd.cli._train import export_model

_MODIFIER_ANGLES = range(0, 90, 10)


def trace(
    run: options.Run,
    output: options.Output,
    case: Annotated[
        str,
        Argument(
            metavar="CASE",
            help="A TOML file, a name from `heliograd cases`, or a SolTrace .stinput.",
        ),
    ],
    tolerance: options.Tolerance = None,
    gradient: options.Gradient = None,
    iam: Annotated[bool, Option("--iam", help="Add the incidence angle modifier.")] = False,
    curves: Annotated[bool, Option("--curves", help="Add acceptance against both angles.")] = False,
    acceptance_angle: Annotated[
        bool, Option("--acceptance-angle", help="Add the angle at which it falls to 90 %.")
    ] = False,
    out: Annotated[
        str | None,
        Option(
            metavar="FILE", help="A mesh coloured by its flux (.ply .glb), or a workbook (.xlsx)."
        ),
    ] = None,
    absorber: Annotated[
        str | None, Option(metavar="OPTIC_NAME", help="The receiver of a .stinput; else guessed.")
    ] = None,
) -> None:
    """Optics at one sun position: efficiency, intercept factor, LCR and losses."""
    from heliograd import studies
    from heliograd.studies.jobs import curves_of, flux_parts
    from heliograd.studies.soltrace import is_soltrace

    if is_soltrace(case):
        given = {"--gradient": gradient, "--model": run.model, "--iam": iam, "--curves": curves}
        given["--column"] = run.column
        others = given | {"--acceptance-angle": acceptance_angle, "--out": out is not None}
        others[f"--engine {run.engine}"] = (run.engine or "physics").strip().lower() != "physics"
        options.check_report(output.report, [case])
        finish(case, trace_scene(case, absorber, run, tolerance, others), output, case)
        return
    if absorber is not None:
        raise InputError(
            f"{case}: --absorber names an optic of a SolTrace .stinput file. A case has its "
            "[absorber] section instead, so leave the option out."
        )
    job = Job(case, run, output, gradient=gradient)
    book = [out] if out is not None and out.lower().endswith(".xlsx") else []
    job.check_outputs(book)
    if out is not None and not book:
        options.check_distinct([out], job.files)
        flux_parts(out, job.case)
    extras = {"curves": curves, "acceptance_angle": acceptance_angle, "tolerance": tolerance}
    result = job.run(studies.trace, iam_deg=_MODIFIER_ANGLES if iam else (), **extras)
    job.write(book, result)
    if out is not None and not book:
        studies.write_flux(out, result, job.case)
    more = curves_of(job.case, result, run.model, run.seed) if output.report and not curves else {}
    job.show(result, more=more)


def heat(
    run: options.Run,
    output: options.Output,
    case: options.CaseName,
    tolerance: options.Tolerance = None,
    gradient: options.Gradient = None,
    out: options.Out = None,
) -> None:
    """One collector at one steady operating point, with the wall's hot spot."""
    from heliograd import studies

    job = Job(case, run, output, gradient=gradient)
    job.check_outputs(out)
    job.write(out, result := job.run(studies.heat, tolerance=tolerance))
    job.show(result)


def annual(
    run: options.Run,
    site: options.Site,
    output: options.Output,
    case: options.CaseName,
    weather: options.Weather = None,
    out: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Write the hours to .csv, or everything to .xlsx or .h5. Repeatable.",
        ),
    ] = None,
    gradient: options.Gradient = None,
    uncertainty: Annotated[
        bool, Option("--uncertainty", help="Add P50 and P90, from [uncertainty] and the years.")
    ] = False,
    samples: Annotated[str | None, Option(metavar="N", help="Of the uncertain keys; 128.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """A year's heat and what is made with it, by month, with every loss on the way."""
    from heliograd import studies
    from heliograd.studies.case import Reader
    from heliograd.studies.jobs import check_output
    from heliograd.studies.sunlight import has_weather, weather_for

    sampling = {"samples": options.count_of("--samples", samples), "workers": workers}
    sampling = {n: x for n, x in (sampling | {"scheduler": scheduler}).items() if x is not None}
    if sampling and not uncertainty:
        raise InputError(
            f"--{next(iter(sampling))} is for --uncertainty. Add that, or leave it out."
        )
    if gradient and uncertainty:
        raise InputError(
            "--uncertainty has its own gradient, as `sensitivity`. Leave --gradient out."
        )
    job = Job(case, run, output, site, gradient)
    for path in out or ():
        check_output(path)
    options.check_distinct([*(out or ()), *filter(None, [output.report])], [weather, *job.files])
    read = Reader(job.case)
    year = weather_for(read, weather)
    job.used |= read.used
    if uncertainty:
        progress = STATUS.counter("Samples")
        result = job.run(studies.uncertainty, weather=year, progress=progress, **sampling)
    else:
        result = job.run(studies.annual, weather=year)
    if weather is None and not has_weather(job.case):
        note("No --weather was given, so this is the Greensboro TMY3 year that pvlib ships.")
    for path in out or ():
        studies.write_annual(path, result, job.case)
    job.show(result, f" at {year.name}")


def transient(
    run: options.Run,
    site: options.Site,
    output: options.Output,
    case: options.CaseName,
    weather: options.Weather = None,
    gradient: options.Gradient = None,
    out: options.Out = None,
) -> None:
    """The heat-up of a cooker or a steam plant through a day, or of a store on its own."""
    from heliograd import studies
    from heliograd.studies.case import Reader
    from heliograd.studies.sunlight import has_weather, weather_for

    job = Job(case, run, output, site, gradient)
    job.check_outputs(out, weather)
    read = Reader(job.case)
    year = weather_for(read, weather) if weather or has_weather(job.case) else None
    job.used |= read.used
    job.write(out, result := job.run(studies.transient, weather=year))
    day = job.case.get("day.of_year", result.assumed.get("day.of_year"))
    place = "" if "day.of_year" not in result._used else f" on day {day}"
    job.show(result, place + (f" at {year.name}" if place and year is not None else ""))


def export(
    case: options.CaseName,
    out: Annotated[
        str,
        Option(
            metavar="FILE", help="A mesh (.stl .glb .obj .ply), a plan (.pdf .svg .dxf) or .onnx."
        ),
    ],
    unit: Annotated[str, Option(metavar="mm|cm|m|in|ft", help="Of a mesh, GLB apart.")] = "mm",
    tabs_mm: Annotated[
        float, Option(metavar="MM", help="Add tabs so wide to a plan's seams; 0 is none.")
    ] = 0.0,
    thickness_mm: Annotated[
        float, Option(metavar="MM", help="Of the mirror sheet, for a plan's ribs.")
    ] = 0.5,
    paper: Annotated[str, Option(metavar="a4|letter", help="Of a PDF's tiles.")] = "a4",
    settings: options.Set = None,
    column: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Write a collector as a mesh, or a true-scale plan to build it by; or a model as ONNX."""
    if out.lower().endswith(".onnx"):
        export_model(case, out, json)
        return
    from heliograd import studies

    job = Job(case, options.Run(settings, column), options.Output())
    options.check_distinct([out], job.files)
    written = studies.export(
        job.case, out, unit=unit, tabs_mm=tabs_mm, thickness_mm=thickness_mm, paper=paper
    ).to_dict()
    if json:
        print_json({"file": out} | written)
        return
    pages = f", on {written['pages']} pages" if written.get("pages", 1) > 1 else ""
    titles = {"pieces": f"{out} (the file is in {written['unit']}{pages})"}
    for key, title in (titles | {"ribs": "Ribs", "glass": "Glass", "parts": "Other parts"}).items():
        if items := written.get(key):
            columns = list(dict.fromkeys(name for sizes in items.values() for name in sizes))
            rows = [(name, *(shown(x.get(c)) for c in columns)) for name, x in items.items()]
            print_table(title, [("", *columns), *rows], "<" + ">" * len(columns))
    if totals := written.get("materials"):
        rows = [(label_of(n)[0], shown(x), label_of(n)[1]) for n, x in totals.items() if x]
        print_table("Materials, without waste", rows, "<><")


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
