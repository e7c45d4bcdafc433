"""A drawing as a PDF of true-scale tiles, behind a guide to them."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heliograd.datasets.patterns._layout import NOTE, NOTE_LINE, rows_of, scale_bar, title_of
from heliograd.datasets.patterns._sketch import DRAWING, LAYERS, Guide, Label, Line, Sketch
from heliograd.datasets.patterns._tiles import MARGIN, OVERLAP, PAPERS, Tile

_INCH, _POINTS = 25.4, 72 / 25.4  # mm, and points in one mm
_MAP = 110.0, 48.0  # mm
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_CROSS = 4.0 * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])  # mm
_OUTLINES = "cut", "holes", "ribs", "glass", "absorber"


def pdf_of(tiles: Sequence[Tile], guide: Guide, paper: str) -> tuple[bytes, int]:
    """The file's content, and the number of its pages."""
    from matplotlib import style  # slow to import
    from matplotlib.backends.backend_pdf import PdfPages

    size, content = np.array(PAPERS[paper]), io.BytesIO()
    pages = [(page, Sketch([], [])) for page in _guide_pages(tiles, guide, size)]
    pages += [_tile_page(tile, tiles, size) for tile in tiles]
    # A user's own settings could crop or scale the pages.
    with style.context(["default", {"path.simplify": False}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        with PdfPages(content, metadata={"CreationDate": None}) as file:
            for whole, windowed in pages:
                file.savefig(_figure(whole, windowed, size, tiles[0].size + OVERLAP))
    return content.getvalue(), len(pages)


def _guide_pages(tiles: Sequence[Tile], guide: Guide, size: np.ndarray) -> Iterator[Sketch]:
    left, y = (size[0] - DRAWING[0]) / 2, size[1] - MARGIN - 4
    page = Sketch([], [title_of(guide)]).moved(left, y)
    page.add(guide.assembly.moved(left, y := y - DRAWING[1] - 3))
    page.add(_map(tiles).moved(left, (y := y - 3) - _MAP[1]))
    width, height = tiles[0].size
    advice = (
        *(f"Map of the {len(tiles)} tiles, named row-column.", "Empty ones are left out.", ""),
        *("Print at 100 %, not to fit the page.", "Crosses must be this far apart:"),
        *(f"{width:.0f} mm across and {height:.0f} mm down.", ""),
        *("Trim each tile on its top and left lines.", "Lay it on its neighbours, cross on"),
        f"cross, and tape it. They overlap {OVERLAP:.0f} mm.",
    )
    x = left + _MAP[0] + 6
    page.labels.extend(
        Label("notes", x, y - NOTE_LINE * k, text, NOTE) for k, text in enumerate(advice, 1)
    )
    page.add(scale_bar(NOTE).moved(left + DRAWING[0] - 100, y := y - _MAP[1] - 7))
    y += NOTE_LINE
    for row in rows_of(guide):
        if (y := y - NOTE_LINE) < MARGIN + NOTE_LINE * (row.size > NOTE):
            yield page
            page, y = Sketch([], []), size[1] - MARGIN - NOTE_LINE
        page.labels.append(row._replace(x=row.x + left, y=y))
    yield page


def _map(tiles: Sequence[Tile]) -> Sketch:
    """Within `_MAP` from the origin."""
    size, corners = tiles[0].size, np.array([tile.corner for tile in tiles])
    scale = (_MAP / (np.ptp(corners, axis=0) + size)).min()
    lines = {id(x): x for tile in tiles for x in tile.sketch.lines if x.layer in _OUTLINES}
    sketch, letter = Sketch(list(lines.values()), []), min(NOTE, scale * size[0] / 3.2)
    for tile in tiles:
        x, y = tile.corner + size * (0.5, 0.4)
        sketch.lines.append(Line("hidden", tile.corner + _SQUARE * size, True))
        sketch.labels.append(Label("notes", x, y, tile.name, letter, True))
    x, y = -scale * corners.min(axis=0)
    return sketch.moved(x, y, scale)


def _tile_page(tile: Tile, tiles: Sequence[Tile], size: np.ndarray) -> tuple[Sketch, Sketch]:
    """Its frame and name, and what it shows of the drawing."""
    corner = (size - tile.size) / 2
    frame = corner + _SQUARE * tile.size
    lines = [Line("scale", point + arm) for point in frame for arm in _CROSS]
    sides = {(-1, 0): "above", (0, -1): "left", (0, 1): "right", (1, 0): "below"}
    beside = ((sides.get((x.row - tile.row, x.column - tile.column)), x.name) for x in tiles)
    text = "    ".join([f"Tile {tile.name}", *(f"{side}: {name}" for side, name in beside if side)])
    label = Label("notes", corner[0], MARGIN - 4, text, 3.2)
    x, y = corner - tile.corner
    return Sketch([Line("hidden", frame, True), *lines], [label]), tile.sketch.moved(x, y)


def _figure(whole: Sketch, windowed: Sketch, size: np.ndarray, window: np.ndarray) -> Any:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

    figure = Figure(figsize=(size[0] / _INCH, size[1] / _INCH))
    millimetres = Affine2D().scale(1 / _INCH) + figure.dpi_scale_trans
    box = TransformedBbox(Bbox([(size - window) / 2, (size + window) / 2]), millimetres)
    for sketch, clip in ((whole, None), (windowed, box)):
        common: dict[str, Any] = {"transform": millimetres, "clip_box": clip, "clip_on": True}
        for name, layer in LAYERS.items():
            lines, labels = sketch.on(name)
            if lines:
                dashes = tuple(length / layer.width for length in layer.dashes)
                paths = [np.concatenate([x.points, x.points[: int(x.closed)]]) for x in lines]
                drawn = LineCollection(paths, colors=layer.colour, **common)
                drawn.set(linewidth=layer.width * _POINTS, linestyle=(0, dashes) if dashes else "-")
                figure.add_artist(drawn)
            for _, x, y, text, letter, centred in labels:
                label = figure.text(x, y, text, color=layer.colour, parse_math=False, **common)
                label.set(size=letter * _POINTS, ha="center" if centred else "left")
    return figure
