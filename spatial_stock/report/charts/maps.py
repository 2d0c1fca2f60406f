"""A graph as a picture: circles in their places, arrows, and labels that keep clear of both."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.report.data.prose import chance_text
from spatial_stock.report.render.chart import Dots, Line, Mark, Panel, Pen, Readings, Shape, Words
from spatial_stock.report.render.scales import Axis, extent, wrapped
from spatial_stock.report.render.style import ALARM, GREY, INK, LETTER_WIDTH, LINE_HEIGHT
from spatial_stock.results.wording import one_line
from spatial_stock.tables.text import fold

Home = tuple[str, str]
"""A stock and an area."""
Shares = Mapping[tuple[Home, Home], float]

_MISFIT = Pen("misfit", ALARM, (2, 1.2))
_BOUNDARY = Pen("boundary", INK)
_LONGEST_LINE = 20
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 33))
_MOST_LABELLED_ARROWS = 100
_MOST_LABELLED_AT_ONCE = 6
"""Of the arrows of all seasons together."""
_MOST_LEVEL_LABELS = 16
_BOWS = 16, 36, 60, 90
_FROM_THE_MIDDLE = [12, 10, 14, 8, 16, 6, 18, 4, 20]
_ALONG = np.linspace(0, 1, 25)
_AROUND = np.exp(2j * np.pi * np.array([0, 8, 4, 12, 2, 6, 10, 14, 1, 7, 9, 15, 3, 5, 11, 13]) / 16)


def unplaced(hypothesis: Hypothesis) -> list[str]:
    known = set(map(fold, hypothesis.file.coordinates))
    return [area for area in hypothesis.space.areas if fold(area) not in known]


def _on_a_ring(hypothesis: Hypothesis) -> bool:
    given = {fold(area): tuple(at) for area, at in hypothesis.file.coordinates.items()}
    own = {given.get(fold(area)) for area in hypothesis.space.areas}
    return len(own - {None}) < len(hypothesis.space.areas)


def _places(hypothesis: Hypothesis) -> np.ndarray:
    """Complex numbers, in points."""
    areas = hypothesis.space.areas
    given = {fold(area): complex(*at) for area, at in hypothesis.file.coordinates.items()}
    if _on_a_ring(hypothesis):
        places = -np.exp(-2j * np.pi * np.arange(len(areas)) / len(areas))
    else:
        places = np.array([given[fold(area)] for area in areas])
    if len(areas) == 1:
        return np.zeros(1, complex)
    places = (places - places.mean()) / max(np.ptp(places.real), np.ptp(places.imag))
    nearest = np.sort(abs(places[:, None] - places), 1)[:, 1]
    return places * np.clip(70 / np.median(nearest), 190, 520)


class Circle(NamedTuple):
    radius: float
    text: str = ""
    """Told with it."""


def map_panel(
    title: str,
    hypothesis: Hypothesis,
    pens: Mapping[str, Pen],
    circles: Mapping[Home, Circle],
    views: Mapping[str, Shares],
    misfits: Mapping[str, Mapping[str, float]],
) -> Panel:
    """`views` are sets of arrows, of which the first holds them all.

    `misfits` are by area and source. Arrows bear their shares, unless they are too many.
    """
    radii, every = {home: own.radius for home, own in circles.items()}, next(iter(views.values()))
    room = np.clip(len(every) / (2.2 * len(radii)), 1, 2)  # Many arrows need more of it.
    areas = dict(zip(hypothesis.space.areas, room * _places(hypothesis), strict=True))
    centres, reach = _clustered(areas, radii)
    curves = {ends: _clear_curve(*ends, centres, radii) for ends in every}
    taken = [centres[home] + (radii[home] + 2) * np.r_[0, _AROUND] for home in centres]
    marks = [_territory(stock, pen, centres) for stock, pen in pens.items()]
    for (stock, area), at in centres.items():
        x, y, circle = [at.real], [at.imag], circles[stock, area]
        marks.append(Dots(x, y, pens[stock], circle.radius))
        marks += [Readings(x, y, pens[stock], [circle.text], [area])] * bool(circle.text)
    for area, sources in misfits.items():
        at, reach[area] = areas[area], reach[area] + 6
        taken.append(ring := at + (reach[area] - 1.5) * _CIRCLE)
        text = ", ".join(f"{source} {size:.2f}" for source, size in sources.items())
        marks.append(Line(ring.real, ring.imag, _MISFIT, min(max(sources.values()), 4)))
        marks.append(Readings([at.real], [at.imag], _MISFIT, [text], [area]))
    taken += curves.values()
    notes = {area: f"misfit {max(sources.values()):.1f}" for area, sources in misfits.items()}
    marks += _names(hypothesis, areas, reach, notes, taken)
    layers, everything = {}, list(taken)
    for view, shares in views.items():
        crowded = shares is every and len(views) > 1
        labelled = len(shares) <= (_MOST_LABELLED_AT_ONCE if crowded else _MOST_LABELLED_ARROWS)
        own = list(taken)
        layers[view] = _arrows(curves, shares, pens, own if labelled else None)
        everything += own[len(taken) :]
    return _framed(Panel(title, Axis(), Axis(), marks, views=layers), everything)


def boundary_panel(title: str, hypothesis: Hypothesis, links: Sequence[Mapping[str, Any]]) -> Panel:
    """Each link has the two areas that it is `between`, and the `probability` of a boundary."""
    areas = dict(zip(hypothesis.space.areas, 1.1 * _places(hypothesis), strict=True))
    marks, taken, crossings = list[Mark](), [at + 7 * _CIRCLE for at in areas.values()], []
    for link in sorted(links, key=lambda link: -link["probability"]):
        (first, second), chance = link["between"], link["probability"]
        ends = np.array([areas[first], areas[second]])
        middle, side = ends.mean(), 1j * np.exp(1j * np.angle(ends[1] - ends[0]))
        bar = middle + side * (5 + 13 * chance) * np.array([-1, 1])
        text = f"{chance_text(chance)} (before the data {link['prior_probability']:.2f})"
        marks += [
            Line(ends.real, ends.imag, Pen("", GREY), 1 + 2.5 * (1 - chance), 0.5),
            Line(bar.real, bar.imag, _BOUNDARY, 0.8 + 6 * chance, 0.3 + 0.7 * chance),
            Readings([middle.real], [middle.imag], _BOUNDARY, [text], [f"{first} | {second}"]),
        ]
        taken += [ends[0] + (ends[1] - ends[0]) * _ALONG, bar[0] + (bar[1] - bar[0]) * _ALONG]
        crossings.append((chance, bar, side))
    places = np.array(list(areas.values()))
    marks.append(Dots(places.real, places.imag, Pen("", GREY), 6))
    marks += _names(hypothesis, areas, dict.fromkeys(areas, 7), {}, taken)
    for chance, bar, side in crossings if len(links) <= _MOST_LABELLED_ARROWS else ():
        text = "< 0.01" if chance < 0.01 else "> 0.99" if chance > 0.99 else f"{chance:.2f}"
        marks.append(_label(text, bar, side * np.array([-1, 1]), 3, taken))
    return _framed(Panel(title, Axis(), Axis(), marks), taken)


def _framed(panel: Panel, taken: list[np.ndarray]) -> Panel:
    everything = np.concatenate(taken)
    panel.x, panel.y = _around(everything.real, 280), _around(everything.imag, 90)
    panel.width, panel.height = np.ptp(panel.x.include), np.ptp(panel.y.include)
    return panel


def _territory(stock: str, pen: Pen, centres: Mapping[Home, complex]) -> Mark:
    """A pale band that joins the areas of a stock, so that stocks do not rest on colour alone."""
    own = np.array([at for home, at in centres.items() if home[0] == stock], complex)
    path = np.zeros(0, complex)
    if len(own) > 1:
        first, second = minimum_spanning_tree(abs(own[:, None] - own)).nonzero()
        path = np.c_[own[first], own[second], np.full(len(first), np.nan)].ravel()
    return Line(path.real, path.imag, Pen("", pen.colour), 30, 0.13, rounded=True)


def _names(
    hypothesis: Hypothesis,
    areas: Mapping[str, complex],
    reach: Mapping[str, float],
    notes: Mapping[str, str],
    taken: list[np.ndarray],
) -> list[Mark]:
    if len(areas) > _MOST_LEVEL_LABELS and _on_a_ring(hypothesis):
        return [_spoke(area, at, max(reach.values()) + 6, taken) for area, at in areas.items()]
    marks: list[Mark] = []
    for area, at in areas.items():
        outwards = _AROUND[np.argsort(-(_AROUND * np.conj(at)).real.round(6), kind="stable")]
        name, note = wrapped(area, _LONGEST_LINE), notes.get(area, "")
        both = _label(f"{name}\n{note}".strip(), np.full(16, at), outwards, reach[area] + 3, taken)
        marks.append(Words(both.x, both.y + LINE_HEIGHT / 2 * bool(note), name))
        if note:
            marks.append(
                Words(both.x, both.y - LINE_HEIGHT / 2 * extent(name)[1], note, colour=ALARM)
            )
    return marks


def _arrows(
    curves: Mapping[tuple[Home, Home], np.ndarray],
    shares: Shares,
    pens: Mapping[str, Pen],
    taken: list[np.ndarray] | None,
) -> list[Mark]:
    """With labels, if there is a record of the room that is `taken`."""
    marks: list[Mark] = []
    for (origin, to), share in shares.items():
        curve, pen = curves[origin, to], pens[origin[0]]
        text = f"{100 * share:.0f}%" if share >= 0.02 else f"{100 * share:.2g}%"
        middle, place = curve[len(curve) // 2], f"{origin[1]} to {to[1]}"
        told = f"{100 * share:.3g}% move" + f", and join {to[0]}" * (to[0] != origin[0])
        marks += _arrow(curve, share, Pen("", pen.colour))
        marks.append(Readings([middle.real], [middle.imag], pen, [told], [place]))
        if taken is not None:
            side = -1j * np.exp(1j * np.angle(curve[-1] - curve[0]))
            spots = curve[_FROM_THE_MIDDLE]
            marks.append(_label(text, spots, np.full(len(spots), side), 2.5 + 3 * share, taken))
    return marks


def _clustered(
    areas: Mapping[str, complex], radii: Mapping[Home, float]
) -> tuple[dict[Home, complex], dict[str, float]]:
    """The stocks of one area stand in a ring. Gives their centres, and each ring's reach."""
    centres, reach = {}, {}
    for area, at in areas.items():
        homes = [home for home in radii if home[1] == area]
        largest = max((radii[home] for home in homes), default=0)
        ring = (largest + 2) / np.sin(np.pi / len(homes)) if homes[1:] else 0
        for turn, home in enumerate(homes):
            centres[home] = at + 1j * ring * np.exp(2j * np.pi * turn / len(homes))
        reach[area] = ring + largest
    return centres, reach


def _clear_curve(
    origin: Home, to: Home, centres: Mapping[Home, complex], radii: Mapping[Home, float]
) -> np.ndarray:
    """The flattest that passes through no other circle, if there is one."""
    others = [home for home in centres if home not in (origin, to)]
    places, sizes = (np.array([each[home] for home in others]) for each in (centres, radii))
    curves = [_curve(centres[origin], centres[to], radii[origin], radii[to], bow) for bow in _BOWS]
    return min(curves, key=lambda curve: (abs(curve[:, None] - places) < sizes + 3).any(0).sum())


def _curve(start: complex, end: complex, first: float, last: float, bow: float) -> np.ndarray:
    """Between circles of two radii. It bows to its right, apart from the way back."""
    first_gap, last_gap = first + 3, last + 3
    bend = (start + end) / 2 - 1j * bow * np.exp(1j * np.angle(end - start))

    def points(along: np.ndarray) -> np.ndarray:
        return (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end

    fine = np.linspace(0, 1, 101)
    clear = fine[(abs(points(fine) - start) > first_gap) & (abs(points(fine) - end) > last_gap)]
    first, last = (clear[0], clear[-1]) if len(clear) > 5 else (0.25, 0.75)
    return points(first + (last - first) * _ALONG)


def _arrow(curve: np.ndarray, share: float, pen: Pen) -> list[Mark]:
    width, tip = 0.9 + 4.5 * share, curve[-1]
    length = 5 + 1.3 * width
    shaft = curve[: max(int((abs(curve - tip) > length).sum()) + 1, 2)]
    forwards = np.exp(1j * np.angle(tip - shaft[-2]))
    head = tip + forwards * length * np.array([0, -1 + 0.5j, -1 - 0.5j])
    return [Line(shaft.real, shaft.imag, pen, width), Shape(head.real, head.imag, pen)]


def _label(
    text: str, spots: np.ndarray, directions: np.ndarray, gap: float, taken: list[np.ndarray]
) -> Words:
    """At the first of some places that covers least of what is drawn, to which it is added."""
    letters, lines = extent(text)
    across, up = letters * LETTER_WIDTH / 2 + 2, lines * LINE_HEIGHT / 2
    square = directions / np.maximum(abs(directions.real), abs(directions.imag))
    middles = spots + directions * gap + square.real * across + 1j * square.imag * up
    apart = np.concatenate(taken) - middles[:, None]
    best = middles[((abs(apart.real) < across + 1) & (abs(apart.imag) < up + 1)).sum(1).argmin()]
    box = np.linspace(-across, across, 2 * letters)[:, None] + 1j * np.linspace(-up, up, 3 * lines)
    taken.append(np.tile(best + box.ravel(), 5))  # Far better to cover a line than a word.
    return Words(best.real, best.imag, text)


def _spoke(text: str, at: complex, gap: float, taken: list[np.ndarray]) -> Words:
    """A label that points away from the middle of a crowded ring."""
    text, outwards = one_line(text), at / abs(at)
    taken.append(at + outwards * np.linspace(gap, gap + len(text) * LETTER_WIDTH, 2 * len(text)))
    start, left = taken[-1][0], at.real < 0
    turn = float(np.angle(-at if left else at, deg=True))
    return Words(start.real, start.imag, text, "end" if left else "start", turn=turn)


def _around(values: np.ndarray, least: float) -> Axis:
    middle, half = (values.min() + values.max()) / 2, max(np.ptp(values) + 16, least) / 2
    return Axis(include=(middle - half, middle + half), exact=True)
