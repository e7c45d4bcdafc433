"""What the commands share: a case with its overrides, and the showing of a result."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliograd._errors import warn
from heliograd.cli import _options as options
from heliograd.cli._status import STATUS
from heliograd.cli._terminal import note, print_json, print_result

if TYPE_CHECKING:
    from heliograd.reports.pages import Page
    from heliograd.studies import Case, Result


def with_site(settings: list[str] | None, *site: Any) -> dict[str, Any]:
    """The changes of `--set`, and those that place a weather file, in the order of their keys."""
    from heliograd.studies._annual import SITE_KEYS

    given = zip(SITE_KEYS.values(), site, strict=True)
    return options.changes_of(settings) | {key: x for key, x in given if x is not None}


class Job:
    """A case with its overrides, and the options that every study takes."""

    def __init__(
        self,
        case: str,
        changes: dict[str, Any],
        rays: str | None,
        seed: int,
        engine: str | None = None,
        models: list[str] | None = None,
        gradient: list[str] | None = None,
        report: str | None = None,
    ) -> None:
        from heliograd.studies._case import load_changed

        self.case: Case = load_changed(case, changes)
        self.used: set[str] = {name for name, value in changes.items() if value is None}
        self.files = [
            case,
            *(models or ()),
            *(x for n, x in self.case.items() if n.endswith(".file")),
        ]
        self.files += [part["file"] for part in self.case.get("concentrator.parts", ())]
        options.check_report(report, self.files)
        self._changes, self._gradient, self._report = changes, gradient, report
        self._options: dict[str, Any] = {"rays": options.count_of("--rays", rays), "seed": seed}
        if engine or models:
            self._options |= {"engine": engine or "surrogate", "model": models}

    def run(self, study: Callable[..., "Result"], **more: Any) -> "Result":
        from heliograd.studies import gradient

        if self._gradient:
            result = gradient(study, self.case, self._gradient, **self._options, **more)
        else:
            result = study(self.case, **self._options, **more)
        keys = dict.fromkeys(".".join(name.split(".")[:2]) for name in self._changes)
        if idle := [name for name in keys if name not in result._used | self.used]:
            warn(f"`{study.__name__}` does not use {', '.join(idle)} in this case.")
        return result

    def show(
        self, result: "Result", json: bool, place: str = "", more: dict[str, Any] | None = None
    ) -> None:
        """`more` are figures for the page alone."""
        finish(self.case.name + place, result, json, self._report, self.case, more)


def finish(
    title: str,
    result: "Result",
    json: bool,
    report: str | None,
    case: "Case | str | None",
    more: dict[str, Any] | None = None,
) -> None:
    """Write the result's page, if one is wanted, and print it whatever comes of that."""
    try:
        if report is not None:
            from heliograd.reports import write_report
            from heliograd.studies import Result

            whole = Result({**result, **(more or {})}, result._used)
            own = Path(title).name if case is None else None
            write_report(report, whole, case, title=own, cautions=STATUS.warnings)
            note(f"The report is in {report}.")
    finally:
        print_json(result.to_dict()) if json else print_result(title, result.to_dict())


def write_data_page(path: str, page: "Page") -> None:
    """The page of a command that runs no study."""
    from heliograd.reports.pages import write_page

    write_page(path, page, STATUS.warnings)
    note(f"The report is in {path}.")
