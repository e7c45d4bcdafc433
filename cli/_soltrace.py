"""`trace` for a SolTrace file, and the options that it takes."""

from typing import TYPE_CHECKING, Any

from heliograd import InputError
from heliograd.cli import _options as options

if TYPE_CHECKING:
    from heliograd.studies import Result


def trace_scene(
    path: str,
    absorber: str | None,
    run: options.Run,
    tolerance: float | None,
    others: dict[str, Any],
) -> "Result":
    """`others` are the options that only a case takes."""
    from heliograd.studies import Result
    from heliograd.studies.soltrace import DNI_KEY, trace_soltrace

    if given := [name for name, value in others.items() if value]:
        raise InputError(
            f"{path}: a SolTrace scene does not take {', '.join(given)}. It takes --absorber, "
            f"--rays, --tolerance, --seed, --json, --report and --set {DNI_KEY}=VALUE."
        )
    changes = options.changes_of(run.settings)
    dni = changes.pop(DNI_KEY, None)
    if changes:
        raise InputError(
            f"{path}: --set cannot change {', '.join(changes)} in a SolTrace scene. Only {DNI_KEY} "
            "can be set; edit the file for the rest."
        )
    more = {} if dni is None else {"dni_w_m2": dni}
    count = options.count_of("--rays", run.rays)
    sampling: dict[str, Any] = {"rays": count, "seed": run.seed, "tolerance": tolerance}
    result = trace_soltrace(path, absorber=absorber, **sampling, **more)
    return Result({**result, "assumed": {} if more else {DNI_KEY: 1000.0}})
