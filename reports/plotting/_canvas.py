"""The look that all plots share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from heliograd._arrays import is_traced
from heliograd._errors import InputError
from heliograd._wording import label_of, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:
    Figure = Any

Figures = Mapping[str, Any]

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, RED, GREEN, SKY, PURPLE = (
    "#0072b2",
    "#e69f00",
    "#d55e00",
    "#009e73",
    "#56b4e9",
    "#cc79a7",
)
GREY, INK = "#9aa3ab", "#22282e"
SERIES = RED, BLUE, GREEN, ORANGE, PURPLE, SKY
HEAT = "inferno"
HALF, WIDE = (5.6, 4.0), (11.4, 3.6)  # inches


def canvas(size: tuple[float, float] = HALF) -> Figure:
    """An empty figure that belongs to no window."""
    from matplotlib.figure import Figure  # slow to import

    return Figure(size, layout="constrained")


def panel(figure: Figure, x: str, y: str, *place: int, grid: bool = True, **more: Any) -> Any:
    """Axes with these labels, which may hold a user's text."""
    axes = figure.add_subplot(*place, **more)
    axes.set_xlabel(printable(x), parse_math=False)
    axes.set_ylabel(printable(y), parse_math=False)
    axes.spines[["top", "right"]].set_visible(not grid)
    axes.set_axisbelow(True)
    axes.grid(**{"color": "#e6e9ec"} if grid else {"visible": False})
    return axes


def legend(axes: Any) -> None:
    """Above the axes, where it hides nothing."""
    columns = 4 if len(axes.get_legend_handles_labels()[1]) <= 4 else 3
    look = {"ncols": columns, "frameon": False, "columnspacing": 1.2}
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), **look)


def with_commas(axis: Any) -> None:
    """Write the ticks of large numbers out in full."""
    axis.set_major_formatter(lambda value, _: f"{value + 0.0:,.10g}")


def labelled(name: str) -> str:
    """A result's name as an axis's label."""
    words, unit = label_of(name)
    return (words[:1].upper() + words[1:])[:48] + f", {unit}" * bool(unit)


def needs(result: Any, plot: str, source: str, *names: str) -> None:
    """Refuse a `result` that has none of `names`."""
    if not isinstance(result, Mapping) or all(result.get(name) is None for name in names):
        raise InputError(f"{plot} takes a result of {source}.")
    if is_traced(dict(result)):
        raise InputError(f"{plot} needs values, so call it outside jax.jit, vmap and grad.")


def array(values: Any) -> np.ndarray:
    """Numbers, with NaN for a missing one."""
    return np.asarray(values, float)
