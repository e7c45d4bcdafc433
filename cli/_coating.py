"""The command that rates a selective coating."""

from typing import Annotated

from typer import Argument, Option

from heliograd.cli import _options as options
from heliograd.cli._terminal import label_of, print_json, print_table, shown


def coating(
    source: Annotated[
        str | None, Argument(help="A table of reflectance, or a name such as pyromark-2500.")
    ] = None,
    cutoff_um: Annotated[float | None, Option(metavar="X", help="An ideal step instead.")] = None,
    concentration: Annotated[float, Option(metavar="X", help="In suns.")] = 100.0,
    temperature_c: Annotated[float, Option(metavar="X", help="Of the receiver.")] = 400.0,
    ambient_c: Annotated[float, Option(metavar="X", help="Of the engine's cold side.")] = 25.0,
    spectrum: Annotated[str, Option(metavar="direct|global", help="Of ASTM G173.")] = "direct",
    json: options.Json = False,
) -> None:
    """A coating's absorptance, emittance and best temperature, beside the ideal cut-off's."""
    from heliograd import studies

    result = studies.coating(
        source,
        cutoff_um=cutoff_um,
        concentration=concentration,
        temperature_c=temperature_c,
        ambient_c=ambient_c,
        spectrum=spectrum,
    ).to_dict()
    if json:
        print_json(result)
        return
    rows = [("", "this", "ideal", "")]
    for name, ideal in result["ideal"].items():
        words, unit = label_of(name)
        rows.append((words, shown(result.get(name, cutoff_um)), shown(ideal), unit))
    print_table(
        f"{source or 'A step'} at {concentration:g} suns and {temperature_c:g} C", rows, "<>><"
    )
    curve = result["emittances"]
    lines = [
        ["C", *map(shown, curve["temperature_c"])],
        ["", *(f"{x:.3f}" for x in curve["value"])],
    ]
    print_table("Emittance", lines, ">" * len(lines[0]))
