"""A panel as inline SVG, whose words are real text."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from spatial_stock.report.render.chart import Dots, Line, Mark, Panel, Readings, Shape, Words
from spatial_stock.report.render.scales import Axis, Scale, extent, wrapped
from spatial_stock.report.render.style import (
    FAINT,
    GREY,
    INK,
    LETTER_WIDTH,
    LINE_HEIGHT,
    TEXT_SIZE,
)
from spatial_stock.results.wording import number_text, one_line, printable

Place = Callable[[Any], np.ndarray]
_LABEL = "#555555"


def panel_svg(panel: Panel, name: str = "") -> Markup:
    """`name` is for those who cannot see it, if the panel has no title."""
    x, y = panel.scales()
    letters = (panel.width - 10) / LETTER_WIDTH
    above, below = (wrapped(axis.label or "", letters) for axis in (panel.y, panel.x))
    parts, top, left, right, foot = [], 0.0, 0.0, panel.width, 0.0
    if panel.x.label is not None:
        overhang = _widest(x) / 2 + 2
        left, right, foot = (
            max(min(overhang, 14), panel.gutters[0]),
            panel.width - max(overhang, panel.gutters[1], 8),
            38,
        )
    if panel.y.label is not None:
        top = LINE_HEIGHT * extent(above)[1]
        parts.append(_text(1, top / 2 + 1, above, "start", colour=_LABEL))
        parts += _sizes(panel.sizes, panel.width, top + 10)
        top, left = top + 12 + 16 * bool(panel.sizes), max(_widest(y) + 9, 30)
    bottom = top + panel.height - foot - 18 * (panel.y.label is not None)
    height = bottom + foot + LINE_HEIGHT * (extent(below)[1] - 1)
    across, up = _placing(x, left, right), _placing(y, bottom, top)
    for value, text in y.ticks.items():
        at = float(up(value))
        parts.append(f'<path d="M{left:.1f} {at:.1f}H{right:.1f}" stroke="{FAINT}"/>')
        parts.append(_text(left - 5, at, text, "end"))
    if panel.x.label is not None:
        ticks = "".join(f"M{across(value):.1f} {bottom:.1f}v4" for value in x.ticks)
        parts.append(f'<path d="M{left:.1f} {bottom:.1f}H{right:.1f}{ticks}" stroke="{GREY}"/>')
        parts += [_text(float(across(at)), bottom + 12, text) for at, text in x.ticks.items()]
        middle = min((left + right) / 2, panel.width - 2 - extent(below)[0] * LETTER_WIDTH / 2)
        parts.append(_text(middle, (bottom + 20 + height) / 2, below, colour=_LABEL))
    parts.append(_layer(panel.marks, panel.x, across, up))
    for at, (view, marks) in enumerate(panel.views.items()):
        shown = f' data-view="{escape(view)}"' + ' display="none"' * (at > 0)
        parts.append(_layer(marks, panel.x, across, up, shown))
    label, unit = (escape(one_line(t)) for t in (panel.title or name, above or below))
    attributes = f'role="img" aria-label="{label}" data-unit="{unit}"'
    return _svg(panel.width, height, parts, attributes + " data-bars" * any(panel.gutters))


def key_svg(mark: Line | Shape | Dots) -> Markup:
    """The sample of a mark in a legend."""
    if isinstance(mark, Dots):
        sample: Mark = replace(mark, x=[14], y=[6], radius=4)
    elif isinstance(mark, Line):
        sample = replace(mark, x=[2, 26], y=[6, 6], width=min(mark.width, 4))
    else:
        sample = replace(mark, x=[4, 24, 24, 4], y=[1, 1, 11, 11])
    return _svg(28, 12, [_mark(sample, np.asarray, np.asarray)], 'aria-hidden="true"')


def _svg(width: float, height: float, parts: list[str], attributes: str) -> Markup:
    return Markup(
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" {attributes} '
        f'font-family="sans-serif" font-size="{TEXT_SIZE:g}" text-anchor="middle" fill="{INK}">'
        f"{''.join(parts)}</svg>"
    )


def _sizes(key: Sequence[Dots], right: float, y: float) -> Iterator[str]:
    for at, dots in enumerate(key):
        x = right - 46 * (len(key) - at) + 10
        yield _mark(replace(dots, x=[x], y=[y]), np.asarray, np.asarray)
        yield _text(x + dots.radius + 3, y, dots.pen.label, "start", colour=_LABEL)


def _layer(marks: Sequence[Mark], x: Axis, across: Place, up: Place, attributes: str = "") -> str:
    """Its readings are for the page's script: the places, and each series' points among them."""
    places: dict[str, int] = {}
    series = []
    for mark in (mark for mark in marks if isinstance(mark, Readings)):
        names = mark.places if len(mark.places) else _along(x, mark.x)
        own = zip(across(mark.x).tolist(), up(mark.y).tolist(), names, mark.texts, strict=True)
        points = [
            [round(a), round(b), places.setdefault(place, len(places)), printable(text)]
            for a, b, place, text in own
            if abs(a + b) < np.inf
        ]
        series.append([one_line(mark.pen.label), mark.pen.colour, points])
    if places:
        found = json.dumps([[*map(one_line, places)], series], separators=(",", ":"))
        # Within single quotes, the many double ones need no escaping.
        attributes += f" data-readings='{str(escape(found)).replace('&#34;', chr(34))}'"
    return f"<g{attributes}>{''.join(_mark(mark, across, up) for mark in marks)}</g>"


def _along(axis: Axis, values: Any) -> list[str]:
    name = (axis.label or "").partition(" (")[0]
    return [
        f"{name} {axis.groups.get(at) or (f'{at:.6g}' if axis.whole else number_text(at, ',.4g'))}"
        for at in np.asarray(values, float).tolist()
    ]


def _widest(scale: Scale) -> float:
    return 7.0 * max((extent(text)[0] for text in scale.ticks.values()), default=0)


def _placing(scale: Scale, first: float, last: float) -> Place:
    factor = (last - first) / (scale.high - scale.low)
    return lambda values: first + (np.asarray(values, float) - scale.low) * factor


def _text(
    x: float, y: float, text: str, anchor: str = "middle", turn: float = 0, colour: str = INK
) -> str:
    extra = f' transform="rotate({-turn:.0f} {x:.1f} {y:.1f})"' * bool(turn)
    extra += f' text-anchor="{anchor}"' * (anchor != "middle")
    extra += f' fill="{colour}"' * (colour != INK)
    lines = printable(text).split("\n")
    first = y + 0.35 * TEXT_SIZE - LINE_HEIGHT * (len(lines) - 1) / 2
    rest = (f' <tspan x="{x:.1f}" dy="{LINE_HEIGHT:g}">{escape(own)}</tspan>' for own in lines[1:])
    return f'<text x="{x:.1f}" y="{first:.1f}"{extra}>{escape(lines[0])}{"".join(rest)}</text>'


def _mark(mark: Mark, across: Place, up: Place) -> str:
    if isinstance(mark, Readings):
        return ""
    x, y = across(mark.x), up(mark.y)
    if isinstance(mark, Words):
        return _text(float(x), float(y), mark.text, mark.anchor, mark.turn, mark.colour)
    colour, opacity = mark.pen.colour, f' opacity="{mark.opacity:g}"' * (mark.opacity < 1)
    if isinstance(mark, Dots):
        dots = zip(x.tolist(), y.tolist(), np.broadcast_to(mark.radius, x.shape), strict=True)
        circles = (
            f'<circle cx="{a:.1f}" cy="{b:.1f}" r="{r:.1f}"/>'
            for a, b, r in dots
            if abs(a + b + r) < np.inf
        )
        fill = "none" if mark.hollow else colour
        paint = f'fill="{fill}" stroke="{colour}" stroke-width=".9"'
        return f"<g {paint}{opacity}>{''.join(circles)}</g>"
    if not (path := "".join(_steps(x, y))):
        return ""
    paint = f'fill="{colour}"' if isinstance(mark, Shape) else _stroke(mark)
    return f'<path d="{path}" {paint}{opacity}/>'


def _stroke(line: Line) -> str:
    dashes = " ".join(f"{length * line.width:.3g}" for length in line.pen.dashes)
    style = f' stroke-dasharray="{dashes}"' * bool(dashes)
    style += ' stroke-linecap="round" stroke-linejoin="round"' * line.rounded
    return f'fill="none" stroke="{line.pen.colour}" stroke-width="{line.width:.3g}"{style}'


def _steps(x: np.ndarray, y: np.ndarray) -> Iterator[str]:
    lifted = True
    for a, b, known in zip(x.tolist(), y.tolist(), np.isfinite(x + y).tolist(), strict=True):
        if known:
            yield f"{'M' if lifted else 'L'}{a:.1f} {b:.1f}"
        lifted = not known
