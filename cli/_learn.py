"""The command that makes a case's own surrogate."""

from pathlib import Path
from typing import Annotated

from typer import Option

from heliograd.cli import _options as options
from heliograd.cli._job import Job, write_data_page
from heliograd.cli._status import STATUS
from heliograd.cli._terminal import print_json, print_table


def learn(
    output: options.Output,
    case: options.CaseName,
    vary: Annotated[
        list[str], Option(metavar="KEY=[LOW,HIGH]", help="A key to learn over. Repeatable.")
    ],
    out: Annotated[str, Option(metavar="MODEL.h5", help="The model to write.")],
    dataset: Annotated[
        str | None, Option(metavar="FILE.h5", help="Its samples; MODEL-data.h5 if absent.")
    ] = None,
    error: Annotated[
        float | None,
        Option(metavar="X", help="Stop at this error, as a share of the absorbed light; 0.003."),
    ] = None,
    samples: Annotated[str, Option(metavar="N", help="Stop at so many samples.")] = "32768",
    rays: Annotated[str, Option(metavar="N", help="For each sample.")] = "4096",
    seed: options.Seed = 0,
    settings: options.Set = None,
    column: options.Columns = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Learn a case's optics, for --model. The same command resumes a run that was stopped."""
    from heliograd import studies
    from heliograd.reports.tables import check_table

    job = Job(case, options.Run(settings, column), output)
    dataset = dataset or str(Path(out).with_name(f"{Path(out).stem}-data.h5"))
    options.check_distinct([out, dataset], job.files)
    options.check_report(output.report, [out, dataset])
    model = studies.learn(
        job.case,
        options.changes_of(vary, "--vary", "section.key=[low,high]"),
        out=out,
        dataset=dataset,
        error=error,
        samples=options.count_of("--samples", samples),
        rays=options.count_of("--rays", rays),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=lambda stage, done, total: STATUS.counter(stage)(done, total),
    )
    record = model.record
    if output.report is not None:
        from heliograd.reports.pages import training_page
        from heliograd.train.scoring import unseen_rows

        write_data_page(output.report, training_page(out, model, unseen_rows(model, dataset)))
    if output.json:
        print_json({"file": out, "kind": model.kind, "dataset_file": dataset} | record)
        return
    check = record["check"]
    table = check_table(check)
    print_table(f"{out}: {table.title.lower()}", table.rows, table.align)
    print(
        f"After {check['rounds'][-1]['samples']:,} samples, the absorbed light is "
        f"{100 * check['error']:.2f} % off on average. The traces' own noise is "
        f"{100 * check['noise']:.2f} %.\nUse it with --model {out}."
    )
