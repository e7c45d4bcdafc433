"""Writing cutting patterns at true scale, as SVG, DXF or PDF."""

import os
from collections.abc import Iterable
from pathlib import Path

from heliograd._errors import InputError, suggest
from heliograd._files import PathLike, replacing
from heliograd.datasets.patterns._dxf import dxf_of
from heliograd.datasets.patterns._layout import lay_out, with_guide
from heliograd.datasets.patterns._pattern import Pattern
from heliograd.datasets.patterns._pdf import pdf_of
from heliograd.datasets.patterns._sketch import Guide, Sketch
from heliograd.datasets.patterns._svg import svg_of
from heliograd.datasets.patterns._tiles import PAPERS, tiles_of

SUFFIXES = ".pdf", ".svg", ".dxf"
MAX_TILES = 500


def write_patterns(
    path: PathLike,
    patterns: Pattern | Iterable[Pattern],
    guide: Guide | None = None,
    paper: str = "a4",
) -> int:
    """Draw patterns in millimetres, and give the number of pages.

    Each is drawn once, under its name, count and overall size, with a 100 mm scale bar. Each layer
    is a group of its own in SVG. `path` is replaced only with a complete file.

    Args:
        path: An .svg or .dxf file is one page, and a .pdf file is tiled.
        patterns: One or several.
        guide: Stands beside the pieces, or before the tiles.
        paper: Of the tiles: "a4" or "letter".
    """
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: end the name of a file of patterns in .pdf, .svg or .dxf.")
    pieces = list(patterns) if isinstance(patterns, Iterable) else [patterns]
    if not pieces or not all(isinstance(piece, Pattern) for piece in pieces):
        raise InputError(f"{path}: give one Pattern or a list of them to write.")
    paper, drawing = paper_named(paper), lay_out(pieces)
    if suffix == ".pdf":
        if len(tiles := tiles_of(drawing, paper)) > MAX_TILES:
            raise InputError(
                f"{path}: the plan needs {len(tiles):,} pages, and the limit is {MAX_TILES}. Write "
                ".svg or .dxf for a plotter, or export a shorter length of the collector."
            )
        content, pages = pdf_of(tiles, guide or Guide("Patterns", {}, Sketch([], [])), paper)
    else:
        drawing = drawing if guide is None else with_guide(drawing, guide)
        content, pages = (svg_of if suffix == ".svg" else dxf_of)(drawing).encode(), 1
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return pages


def paper_named(name: str) -> str:
    """The name of a known paper in lower case."""
    if not isinstance(name, str) or name.lower() not in PAPERS:
        raise InputError(f"There is no paper {name!r}. {suggest(str(name), PAPERS)}")
    return name.lower()
