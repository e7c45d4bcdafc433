"""The job that gives standard test figures."""

from jax import Array

from heliograd._arrays import is_traced
from heliograd._errors import warn
from heliograd._files import PathLike
from heliograd.studies.case import Case, Key, Reader, Result, amount, declare, size
from heliograd.studies.plans import Models, Options
from heliograd.studies.ratings._cooker import rate_cooker_log, rate_cooker_model
from heliograd.studies.ratings._model import rate_model
from heliograd.studies.ratings._table import rate_table
from heliograd.studies.systems import system_of

declare(
    "",
    Key(
        "test.file",
        "A table of test measurements, which `rate` rates in place of the model.",
        None,
        "path",
    ),
    size(
        "test.f1",
        "A cooker's first figure of merit from a stagnation test, in K m2/W. It is needed to get "
        "F2 from a log.",
        10,
        None,
    ),
    size(
        "test.aperture_area_m2",
        "The aperture area of the tested collector. If absent, it is that of `[concentrator]`.",
        1e6,
        None,
    ),
    Key(
        "test.inlets_c",
        "The inlet temperatures of the steady points at which a model is rated. If absent, they "
        "are chosen from the fluid's range and the stagnation temperature.",
        None,
        "numbers",
        low=-100,
        high=1500,
    ),
    size(
        "test.mass_flow_kg_s",
        "The mass flow through one collector in the test. If absent, it is "
        "`operation.mass_flow_kg_s`.",
        5000,
        None,
    ),
    amount(
        "test.shaded_at_s",
        "The time from a log's first row at which the collector is shaded, for the time constant. "
        "Give it if the logged irradiance does not show the shading.",
        1e6,
        None,
    ),
)


def rate(
    case: Case | PathLike,
    table: PathLike | None = None,
    *,
    rays: int | None = None,
    seed: int | Array = 0,
    engine: str = "physics",
    model: Models = None,
) -> Result:
    """Standard test figures, from the case's model or from a measured `table` (or `test.file`).

    A collector gets its efficiency curve, modifier, acceptance angle, time constant, stagnation and
    second-law figures. A cooker, which is a case with a meal, gets its ASAE S580 cooking power and
    Mullick's F1 and F2. A figure that the data cannot give is None, and `notes` says why. The fits
    are plain NumPy, and have no derivatives.

    Args:
        case: A `Case`, a case file, or the name of a built-in case.
        table: A CSV or xlsx file of measurements, to rate in place of the model.
        rays, seed, engine, model: As for `trace`.
    """
    read, options = Reader(case), Options(rays, seed, engine, model)
    if is_traced(read.case, seed):
        raise read.error("`rate` cannot be traced by JAX. Differentiate `heat` or `transient`.")
    path, cooker = read("test.file") if table is None else table, system_of(read).is_cooker
    if path is not None:
        if engine != "physics":
            warn(f"{path}: a table is rated as it stands, so the engine has no effect.")
        items = rate_cooker_log(read, path) if cooker else rate_table(read, path)
    elif cooker:
        items = rate_cooker_model(read, options) | {"engine": options.labels}
    else:
        items = rate_model(read, options)
    return read.result(items | {"source": "model" if path is None else str(path)})
