"""A panel as inline SVG, whose words are real text."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from spatial_stock.report.render.chart import Dots, Line, Mark, Panel, Pen, Shape, Words
from spatial_stock.report.render.scales import Scale
from spatial_stock.report.render.style import FAINT, GREY, INK, LETTER_WIDTH, TEXT_SIZE
from spatial_stock.results.wording import one_line

Place = Callable[[Any], np.ndarray]
SLANT = 35


def panel_svg(panel: Panel) -> Markup:
    x, y = panel.scales()
    left = 0.0 if panel.y.label is None else 26 + max(_widest(y), 3 * LETTER_WIDTH)
    right, top = (panel.width, 0.0) if panel.x.label is None else (panel.width - 16, 7.0)
    left = max(left, panel.width - right)
    bottom = panel.height - (0 if panel.x.label is None else 38)
    slanted = bool(panel.x.names)
    left = max(left, 0.7 * _widest(x) * slanted)
    height = panel.height + slanted * 0.55 * _widest(x)
    across, up = _placing(x, left, right), _placing(y, bottom, top)
    parts = []
    if panel.y.label is not None:
        for value, text in y.ticks.items():
            at = float(up(value))
            parts += [
                f'<path d="M{left:.1f} {at:.1f}H{right:.1f}" stroke="{FAINT}"/>',
                _text(left - 5, at, text, "end"),
            ]
        parts.append(_text(8, (top + bottom) / 2, panel.y.label, turn=90, room=height - 24))
    if panel.x.label is not None:
        ticks = "".join(f"M{across(value):.1f} {bottom:.1f}v4" for value in x.ticks)
        parts.append(f'<path d="M{left:.1f} {bottom:.1f}H{right:.1f}{ticks}" stroke="{GREY}"/>')
        for value, text in x.ticks.items():
            anchor, turn = ("end", SLANT) if slanted else ("middle", 0)
            parts.append(_text(float(across(value)), bottom + 12, text, anchor, turn=turn))
        parts.append(_text((left + right) / 2, height - 9, panel.x.label, room=right - left + 24))
    parts += [_mark(mark, across, up) for mark in panel.marks]
    return _svg(panel.width, height, parts, f'role="img" aria-label="{escape(panel.title)}"')


def key_svg(mark: Line | Shape | Dots) -> Markup:
    """The sample of a mark in a legend."""
    if isinstance(mark, Dots):
        sample: Mark = replace(mark, x=[14], y=[6], radius=4)
    elif isinstance(mark, Line):
        sample = replace(mark, x=[0, 28], y=[6, 6])
    else:
        sample = replace(mark, x=[4, 24, 24, 4], y=[1, 1, 11, 11])
    return _svg(28, 12, [_mark(sample, np.asarray, np.asarray)], 'aria-hidden="true"')


def _svg(width: float, height: float, parts: list[str], attributes: str) -> Markup:
    return Markup(
        f'<svg viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" {attributes} '
        f'font-family="sans-serif" font-size="{TEXT_SIZE:g}">{"".join(parts)}</svg>'
    )


def _widest(scale: Scale) -> float:
    return LETTER_WIDTH * max(map(len, scale.ticks.values()), default=0)


def _placing(scale: Scale, first: float, last: float) -> Place:
    factor = (last - first) / (scale.high - scale.low)
    return lambda values: first + (np.asarray(values, float) - scale.low) * factor


def _text(
    x: float, y: float, text: str, anchor: str = "middle", turn: float = 0, room: float = np.inf
) -> str:
    size = min(TEXT_SIZE, 1.8 * room / max(len(text), 1))
    extra = f' transform="rotate({-turn:.0f} {x:.1f} {y:.1f})"' * bool(turn)
    extra += f' font-size="{size:.1f}"' * (size != TEXT_SIZE)
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" text-anchor="{anchor}" fill="{INK}"{extra}>'
        f"{escape(one_line(text))}</text>"
    )


def _mark(mark: Mark, across: Place, up: Place) -> str:
    x, y = across(mark.x), up(mark.y)
    if isinstance(mark, Words):
        return _text(float(x), float(y), mark.text, mark.anchor, mark.turn)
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
    paint = f'fill="{colour}"' if isinstance(mark, Shape) else _stroke(mark.pen, mark.width)
    return f'<path d="{path}" {paint}{opacity}/>'


def _stroke(pen: Pen, width: float) -> str:
    dashes = " ".join(f"{length * width:.3g}" for length in pen.dashes)
    dashed = f' stroke-dasharray="{dashes}"' * bool(dashes)
    return f'fill="none" stroke="{pen.colour}" stroke-width="{width:.2g}"{dashed}'


def _steps(x: np.ndarray, y: np.ndarray) -> Iterator[str]:
    lifted = True
    for a, b, known in zip(x.tolist(), y.tolist(), np.isfinite(x + y).tolist(), strict=True):
        if known:
            yield f"{'M' if lifted else 'L'}{a:.1f} {b:.1f}"
        lifted = not known
