"""Many runs of one case, in this process or on a Dask cluster."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from heliograd._errors import warn
from heliograd.studies.components import HEAT, PRODUCTS
from heliograd.studies.optimization import Attempt, Design

Progress = Callable[[int, int], None]


def run_all(
    function: Callable[[Sequence[Design]], list[Attempt]],
    designs: Sequence[Design],
    size: int,
    cluster: tuple[int | None, str | None],
    progress: Progress | None,
) -> list[Attempt]:
    """`function` of the `designs`, `size` at a time. `cluster` is (workers, scheduler)."""
    from heliograd.datasets.samples import mapper  # only these jobs need it

    outcomes: list[Attempt] = []
    with mapper(function, *cluster) as each:
        for batch in each(designs[k : k + size] for k in range(0, len(designs), size)):
            outcomes += batch
            if progress is not None:
                progress(len(outcomes), len(designs))
    return outcomes


def warn_of(outcomes: Sequence[Attempt], designs: Sequence[Design], what: str, known: str) -> None:
    """One warning for the runs that failed, and one for those that said more than is `known`."""
    failed = [k for k, x in enumerate(outcomes) if x.figures is None]
    warned = [k for k, x in enumerate(outcomes) if x.figures is not None and x.message not in known]
    for numbers, fate in (failed, "failed"), (warned, "had a warning"):
        for first in numbers[:1]:
            warn(
                f"{len(numbers):,} of {len(designs):,} {what} {fate}. The first has "
                f"{described(designs[first])}: {outcomes[first].message}"
            )


def described(design: Design) -> str:
    """Its keys and values, for a message."""
    pairs = design.items()
    return ", ".join(f"{n} = {f'{x:.4g}' if isinstance(x, float) else x}" for n, x in pairs)


def main_figures(year: Mapping[str, Any]) -> list[str]:
    """What a year is judged by: its product, and any solar fraction and levelised cost."""
    product = next((x for x in PRODUCTS if x.figure in year), HEAT)
    first = "cooked_meals" if "cooked_meals" in year else product.figure
    return [name for name in (first, "solar_fraction", product.cost) if name in year]
