"""Draws the benchmark's ratios as an SVG bar chart, on a logarithmic scale."""

import math
from xml.sax.saxutils import escape

ROW = 22
ORIGIN = 190
PIXELS_FOR_DOUBLING = 70


def place_of(ratio: float) -> float:
    return ORIGIN + math.log2(ratio) * PIXELS_FOR_DOUBLING


def bar_chart(ratios: dict[str, float]) -> str:
    doublings = math.ceil(math.log2(max(2, *ratios.values())))
    width, height = round(place_of(2 ** doublings)) + 60, ROW * (len(ratios) + 3)
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             'font-family="sans-serif" font-size="13">',
             f'<rect width="{width}" height="{height}" fill="white"/>',
             '<text x="8" y="17">Times as fast as the fastest other CPU driver</text>']
    for step in range(doublings + 1):
        x = place_of(2 ** step)
        parts.append(f'<path d="M{x:.0f} {ROW}V{height - ROW}" stroke="#ccc"/>'
                     f'<text x="{x:.0f}" y="{height - 6}" text-anchor="middle">{2 ** step}</text>')
    for row, (name, ratio) in enumerate(ratios.items()):
        y = ROW * (row + 2)
        left, right = sorted((ORIGIN, place_of(ratio)))
        parts.append(f'<text x="8" y="{y}">{escape(name)}</text>'
                     f'<rect x="{left:.0f}" y="{y - 13}" width="{right - left:.0f}" height="16" '
                     f'fill="#3b6fb6"/><text x="{right + 5:.0f}" y="{y}">{ratio:.1f}</text>')
    return "\n".join([*parts, "</svg>\n"])
