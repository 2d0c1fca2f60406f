"""A graph as a picture: circles in their places, arrows, and labels that keep clear of both."""

from collections.abc import Mapping

import numpy as np

from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.report.render.chart import Dots, Line, Mark, Panel, Pen, Shape, Words
from spatial_stock.report.render.scales import Axis, shortened
from spatial_stock.report.render.style import GREY, LETTER_WIDTH, TEXT_SIZE
from spatial_stock.tables.text import fold

Home = tuple[str, str]
"""A stock and an area."""

_LONGEST_LABEL = 24
_MOST_LABELLED_ARROWS = 100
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


def map_panel(
    title: str,
    hypothesis: Hypothesis,
    pens: Mapping[str, Pen],
    radii: Mapping[Home, float],
    shares: Mapping[tuple[Home, Home], float],
    *,
    labelled: bool,
) -> Panel:
    room = np.clip(len(shares) / (2.2 * len(radii)), 1, 2)  # Many arrows need more of it.
    areas = dict(zip(hypothesis.space.areas, room * _places(hypothesis), strict=True))
    centres, reach = _clustered(areas, radii)
    marks: list[Mark] = []
    taken = [centres[home] + radii[home] * np.r_[0, _AROUND] for home in centres]
    curves = {}
    for (origin, to), share in shares.items():
        curve = _clear_curve(origin, to, centres, radii)
        colour = pens[origin[0]].colour if len(pens) > 1 else GREY
        marks += _arrow(curve, share, Pen("", colour))
        curves[origin, to] = curve
    taken += curves.values()
    for home, at in centres.items():
        marks.append(Dots([at.real], [at.imag], pens[home[0]], radii[home]))
    spokes = len(areas) > _MOST_LEVEL_LABELS and _on_a_ring(hypothesis)
    for area, at in areas.items():
        if spokes:
            marks.append(_spoke(area, at, max(reach.values()) + 6, taken))
            continue
        outwards = _AROUND[np.argsort(-(_AROUND * np.conj(at)).real.round(6), kind="stable")]
        marks.append(_label(area, np.full(16, at), outwards, reach[area] + 3, taken))
    for ends, curve in curves.items() if labelled and len(curves) <= _MOST_LABELLED_ARROWS else ():
        side = -1j * np.exp(1j * np.angle(curve[-1] - curve[0]))
        spots, text = curve[_FROM_THE_MIDDLE], f"{100 * shares[ends]:.3g}"
        text = f"{100 * shares[ends]:.0f}" if shares[ends] >= 0.02 else text[:5]
        marks.append(
            _label(f"{text}%", spots, np.full(len(spots), side), 2.5 + 3 * shares[ends], taken)
        )
    everything = np.concatenate(taken)
    x, y = _around(everything.real, 320), _around(everything.imag, 90)
    return Panel(title, x, y, marks, np.ptp(x.include), np.ptp(y.include))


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
    text = shortened(text, _LONGEST_LABEL)
    across, up = len(text) * LETTER_WIDTH / 2 + 1, TEXT_SIZE / 2 + 1
    square = directions / np.maximum(abs(directions.real), abs(directions.imag))
    middles = spots + directions * gap + square.real * across + 1j * square.imag * up
    apart = np.concatenate(taken) - middles[:, None]
    best = middles[((abs(apart.real) < across + 1) & (abs(apart.imag) < up + 1)).sum(1).argmin()]
    box = np.linspace(-across, across, 2 * len(text))[:, None] + 1j * up * np.array([-1, 0, 1])
    taken.append(np.tile(best + box.ravel(), 5))  # Far better to cover a line than a word.
    return Words(best.real, best.imag, text)


def _spoke(text: str, at: complex, gap: float, taken: list[np.ndarray]) -> Words:
    """A label that points away from the middle of a crowded ring."""
    text, outwards = shortened(text, _LONGEST_LABEL), at / abs(at)
    taken.append(at + outwards * np.linspace(gap, gap + len(text) * LETTER_WIDTH, 2 * len(text)))
    start, left = taken[-1][0], at.real < 0
    turn = float(np.angle(-at if left else at, deg=True))
    return Words(start.real, start.imag, text, "end" if left else "start", turn=turn)


def _around(values: np.ndarray, least: float) -> Axis:
    middle, half = (values.min() + values.max()) / 2, max(np.ptp(values) + 16, least) / 2
    return Axis(include=(middle - half, middle + half), exact=True)
