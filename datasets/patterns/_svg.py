"""A drawing as SVG."""

from html import escape

from heliograd.datasets.patterns._layout import Drawing
from heliograd.datasets.patterns._sketch import LAYERS


def svg_of(drawing: Drawing) -> str:
    """With a group for each layer that holds anything."""
    width, height = drawing.width, drawing.height
    rows = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif">',
    ]
    for name, layer in LAYERS.items():
        lines, labels = drawing.sketch.on(name)
        if not lines and not labels:
            continue
        dashes = f' stroke-dasharray="{" ".join(map(str, layer.dashes))}"' * bool(layer.dashes)
        rows.append(
            f'<g id="{name}" fill="none" stroke="{layer.colour}" stroke-width="{layer.width}" '
            f'stroke-linejoin="round"{dashes}>'
        )
        for line in lines:  # SVG's y runs downwards
            points = " ".join(f"{x:.4f},{height - y:.4f}" for x, y in line.points)
            rows.append(f'<{"polygon" if line.closed else "polyline"} points="{points}"/>')
        for label in labels:
            anchor = ' text-anchor="middle"' * label.centred
            rows.append(
                f'<text x="{label.x:.2f}" y="{height - label.y:.2f}" font-size="{label.size:g}" '
                f'fill="{layer.colour}" stroke="none"{anchor}>{escape(label.text)}</text>'
            )
        rows.append("</g>")
    return "\n".join([*rows, "</svg>\n"])
