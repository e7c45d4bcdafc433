"""A study's result as tables for the terminal."""

import calendar
import textwrap
from typing import Any

from heliograd.cli._terminal import label_of, print_figures, print_table, shown

_MONTHLY = ("beam_on_aperture_kwh_m2", "absorbed_kwh", "receiver_loss_kwh", "delivered_kwh")


def print_result(title: str, result: dict[str, Any]) -> None:
    """The headline figures, then each table that the result holds."""
    ran = ", ".join(f"{part} by {how}" for part, how in result["engine"].items())
    print_figures(f"{title} ({ran})", result, result["standard_error"])
    _print_cascade(result)
    if "monthly" in result:
        monthly = result["monthly"]
        rows = [("", *cells) for cells in zip(*map(label_of, _MONTHLY), strict=True)]
        for k, month in enumerate(calendar.month_abbr[1:]):
            rows.append((month, *(f"{monthly[name][k]:,.0f}" for name in _MONTHLY)))
        print_table("By month", rows, "<>>>>")
    if "iam" in result:
        pairs = zip(result["iam"]["longitudinal_deg"], result["iam"]["value"], strict=True)
        rows = [(f"{angle:g} deg", f"{value:.4f}") for angle, value in pairs]
        print_table("Incidence angle modifier (end loss included, cosine apart)", rows, ">>")
    if "gradient" in result:
        keys = list(next(iter(result["gradient"].values())))
        rows = [("", *keys)]
        rows += [(name, *map(shown, by.values())) for name, by in result["gradient"].items()]
        print_table("Change per unit of", rows, "<" + ">" * len(keys))
    if result["assumed"]:
        listed = ", ".join(f"{name}={shown(value, 6)}" for name, value in result["assumed"].items())
        print(
            textwrap.fill(f"Assumed, as the case is silent: {listed}", 100, subsequent_indent="  ")
        )


def _print_cascade(result: dict[str, Any]) -> None:
    unit = "kwh" if "losses_kwh" in result else "w"
    total = result[f"input_{unit}"]
    kept = next(n for n in ("delivered_kwh", "useful_w", "absorbed_w") if n in result)
    losses = sorted(result[f"losses_{unit}"].items(), key=lambda item: -item[1])
    fates = [(label_of(kept)[0], result[kept]), *losses]
    rows = [
        (name.replace("_", " "), shown(value), label_of(kept)[1], f"{100 * value / total:.2f} %")
        for name, value in fates
        if total > 0 and abs(value) >= 5e-5 * total
    ]
    if rows:
        print_table("Where the beam on the aperture goes", rows, "<><>")
