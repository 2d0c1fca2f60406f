"""Compositions by length and by age, and mean sizes at age."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.draft import FEMALE, MALE, Draft, term
from spatial_stock.importers.ss3.files.data import Sample, Treatment
from spatial_stock.importers.ss3.life import weight_at_length
from spatial_stock.importers.ss3.observing import Group, Observer, part_name, part_of
from spatial_stock.importers.ss3.parameters import constant
from spatial_stock.importers.writing import number

_LENGTHS, _AGES, _SIZES_AT_AGE, _SIZES = 4, 5, 6, 7
"""The codes of the adjustments of their sample sizes."""
_CENTIMETRES = {3: 1.0, 4: 2.54}
_LEAST_CHANCE = 1e-12


class Bins(NamedTuple):
    axis: str
    classes: Sequence[float]
    """The model's ages or length classes."""
    starts: Sequence[int]
    """The class with which each bin begins."""

    def label(self, first: int, last: int) -> str:
        """Of a run of bins."""
        end = self.starts[last + 1] if last + 1 < len(self.starts) else len(self.classes)
        return _label(self.classes, range(self.starts[first], end))

    def hold_fish(self, first: int, last: int) -> bool:
        return last + 1 == len(self.starts) or self.starts[first] < self.starts[last + 1]


class Cell(NamedTuple):
    sex: int | None
    first: int
    last: int
    amount: float
    joined: bool = False
    """Whether it is one bin with the other such cell, which has other sexes."""


def _label(classes: Sequence[float], run: range) -> str:
    low, high = number(classes[run[0]]), number(classes[run[-1]])
    return f"{low}+" if run.stop == len(classes) else f"{low}-{high}" if len(run) > 1 else low


def _bins(draft: Draft, axis: str, edges: Sequence[float], place: Place, open_below: bool) -> Bins:
    classes = draft.data.classes if axis == "length" else draft.ages
    starts = [min(bisect_left(classes, edge - 1e-6), len(classes) - 1) for edge in edges]
    exact = [abs(classes[at] - edge) < 1e-6 for at, edge in zip(starts, edges, strict=True)]
    if not all(exact[1:]):
        feature = f"{axis} bins that are not made of the population's"
        draft.lacking.add(place, feature, "each takes the classes that begin within it")
    # A closed first bin still takes the class that reaches up to its edge.
    first = 0 if open_below else max(bisect_left(classes, edges[0]) - 1, 0)
    return Bins(axis, classes, [first, *starts[1:]])


def _cells(
    observer: Observer, sample: Sample, amounts: Sequence[float], how: Treatment, bins: Bins
) -> list[Cell]:
    """With the youngest bins joined across the sexes, and the tails pooled."""
    count, sexes = len(bins.starts), observer.sexes_of(sample)
    halves = {sex: list(amounts[half * count : (half + 1) * count]) for sex, half in sexes}
    total = sum(map(sum, halves.values()))
    sample.row.require(min(amounts) >= 0 < total, "a composition needs fish, and none negative.")
    joined = min(how.sexless_bins, count - 1) if len(sexes) == 2 else 0
    found = []
    for sex, own in halves.items():
        if joined and sex == FEMALE:
            own = [sum(each[at] for each in halves.values()) for at in range(joined)] + own[joined:]
        least = 0 if sex == FEMALE else joined
        low, high = _tails([each / total for each in own[least:]], how)
        starts = [least, *range(least + low + 1, least + high + 1)]
        parted = sex == FEMALE and joined not in starts
        starts = sorted({*starts, joined})
        for first, end in zip(starts, [*starts[1:], count], strict=True):
            sexes_in = None if first < joined else sex
            together = parted and joined in (first, end)
            found.append(Cell(sexes_in, first, end - 1, sum(own[first:end]), together))
    return _with_fish(found, bins)


def _tails(shares: list[float], how: Treatment) -> tuple[int, int]:
    """The first and the last bin that are left."""
    if sum(share > 0 for share in shares) < 2:
        return 0, len(shares) - 1
    below, above = np.cumsum(shares), np.cumsum(shares[::-1])
    low = min(int((below <= how.tail).sum()), len(shares) - 1)
    pooled = max(int((above <= how.tail).sum()), how.pooled_bins)
    return low, max(len(shares) - 1 - pooled, low)


def _with_fish(cells: list[Cell], bins: Bins) -> list[Cell]:
    """A bin without a class of the model joins the next."""
    found, carried = [], 0.0
    for cell in cells:
        carried += cell.amount
        if bins.hold_fish(cell.first, cell.last):
            found.append(cell._replace(amount=carried))
            carried = 0
    return found


def _composition(
    observer: Observer,
    group: Group,
    name: str,
    bins: Bins,
    how: Treatment,
    adjustment: int,
    ranges: list[str] | None = None,
) -> None:
    """`ranges` has the lengths of each sample, for ages at length."""
    draft, aged = observer.draft, bins.axis == "age"
    factor, at = draft.control.adjustments.get((adjustment, group.fleet), 1), 5 if aged else 2
    sexed = any(observer.sexes_of(sample) != [(None, 0)] for sample in group.samples)
    samples = [
        _cells(observer, each, each.row.values[at + 1 :], how, bins) for each in group.samples
    ]
    joins, rows, sizes, omitted = any(c.joined for cells in samples for c in cells), [], [], 0.0
    for i, (sample, cells) in enumerate(zip(group.samples, samples, strict=True)):
        sample.row.require(sample.row.values[at] > 0, "the sample size must be above 0.")
        sizes.append(size := float(term(max(sample.row.values[at] * factor, how.least_size))))
        omitted += _multinomial_constant(cells, size, how.constant)
        rows.append(
            [
                (
                    *(ranges or [])[i : i + 1],
                    *[observer.sex_label(cell.sex)] * sexed,
                    bins.label(cell.first, cell.last),
                    cell.amount,
                    size,
                    *[1 if cell.joined else ""] * joins,
                )
                for cell in cells
            ]
        )
    part = part_of(group.samples[0])
    keys = observer.fish(group, part) | _error(draft, how, sum(sizes) / len(sizes))
    keys |= {
        "over": ["state", bins.axis] if sexed else bins.axis if ranges else None,
        "added_constant": how.constant or None,
        "added_to": "both" if how.constant else None,
        "ageing_error": _ageing_error(draft, group, bins) if aged else None,
    }
    header = [*["length"] * bool(ranges), *["state"] * sexed, bins.axis, "count", "sample_size"]
    header += ["shared_bin"] * joins
    omitted *= keys["likelihood"] == "multinomial"
    observer.add(group, part_name(part) + name, header, rows, keys, omitted)


def _multinomial_constant(cells: list[Cell], size: float, added: float) -> float:
    """Our negative log likelihood of a perfect fit, which Stock Synthesis puts at 0."""
    joined = [cell.amount for cell in cells if cell.joined]
    amounts = np.array([c.amount for c in cells if not c.joined] + [sum(joined)] * bool(joined))
    shares = amounts / amounts.sum() + added
    counts = size * shares / shares.sum()
    return float((gammaln(counts + 1) - xlogy(counts, counts / size)).sum() - gammaln(size + 1))


def _error(draft: Draft, how: Treatment, size: float) -> dict[str, Any]:
    if how.error == 3:
        draft.lacking.add(how.place, "the Tweedie likelihood", "compositions are multinomial")
    if how.error in (0, 3):
        return {"likelihood": "multinomial"}
    line = draft.control.selectivity.errors[how.parameter][0]
    spread = f"exp(-{constant(draft, f'log_theta_{how.parameter}', line)})"
    if how.error == 2:
        instead = "the linear form is matched to it at the mean sample size"
        draft.lacking.add(how.place, "the saturating Dirichlet-multinomial", instead)
        spread = f"{term(size)} * {spread}"
    return {"likelihood": "dirichlet_multinomial", "overdispersion": spread}


def _ageing_error(draft: Draft, group: Group, bins: Bins) -> str:
    by_year = {sample.year: _definition(draft, sample) for sample in group.samples}
    dated, rows = len(set(by_year.values())) > 1, []
    edges = [-math.inf, *(bins.classes[start] for start in bins.starts[1:]), math.inf]
    for year, definition in list(by_year.items())[: None if dated else 1]:
        _, sds = draft.data.ageing_errors[definition - 1]
        if sds.values[0] < 0:
            draft.lacking.add(sds.place, "ageing error from parameters", "ages are read exactly")
        for age in draft.ages:
            below = _read_below(draft, definition, age, edges)
            rows += [
                (*[year] * dated, age, bins.classes[start], float(f"{chance:.10g}"))
                for start, chance in zip(bins.starts, np.diff(below), strict=True)
                if chance > _LEAST_CHANCE
            ]
    name = f"{draft.fleets[group.fleet]}_ageing_error" if dated else f"ageing_error_{definition}"
    return draft.table(
        name, [*["year"] * dated, "true_age", "read_age", "chance"], rows, shared=True
    )


def _read_below(draft: Draft, definition: int, age: int, edges: Any) -> np.ndarray:
    """The chance that a fish of this age is read as younger than each edge."""
    means, sds = draft.data.ageing_errors[definition - 1]
    mean, sd = (-1, 0) if sds.values[0] < 0 else (means.values[age], sds.values[age])
    return ndtr((np.array(edges) - (age + 0.5 if mean < 0 else mean)) / max(sd, 1e-6))


def _can_be_read(draft: Draft, sample: Sample, bins: Bins, at: int) -> bool:
    """Whether a fish that the fleet selects can be given an age in this bin."""
    curve = draft.control.selectivity.curves.get(("age", sample.fleet))
    if not (curve and curve.youngest) or at + 1 == len(bins.starts):
        return True
    age, edge = curve.youngest, bins.classes[bins.starts[at + 1]]
    if _read_below(draft, _definition(draft, sample), age, edge) > _LEAST_CHANCE:
        return True
    feature = "mean sizes at ages that the fleet does not select"
    draft.lacking.add(sample.row.place, feature, "they are left out")
    return False


def _definition(draft: Draft, sample: Sample) -> int:
    count = len(draft.data.ageing_errors)
    allowed = tuple(each for each in range(-count, count + 1) if each)
    return abs(sample.row.whole(2, "the ageing error", allowed))


def lengths(observer: Observer) -> None:
    draft, data = observer.draft, observer.draft.data
    for group in observer.groups("Length_comp", data.lengths, part_of):
        row, part = group.samples[0].row, part_of(group.samples[0])
        how = data.length_treatments.get((group.fleet, part))
        if how is None:
            own = [
                each for (fleet, _), each in data.length_treatments.items() if fleet == group.fleet
            ]
            row.require(bool(own), "the data file gives these lengths no treatment.")
            how, feature = own[-1], "a partition of lengths without a treatment of its own"
            draft.lacking.add(row.place, feature, "it has the fleet's last")
        bins = _bins(draft, "length", data.length_bins, row.place, True)
        _composition(observer, group, "lengths", bins, how, _LENGTHS)
    for method, own_method in enumerate(data.size_methods, 1):
        edges, units, scale, how, samples = own_method
        for group in observer.groups("Gen_Size_Comp", samples, part_of, method=method):
            place = group.samples[0].row.place
            if units == 1 or scale not in _CENTIMETRES:
                draft.lacking.add(place, "size compositions by weight", "they are left out")
                continue
            # A negative first edge lets the first bin take all smaller fish.
            scaled = [abs(edge) * _CENTIMETRES[scale] for edge in edges]
            group.samples[0].row.require(
                scaled == sorted(scaled), "the bins of these sizes must rise."
            )
            _composition(
                observer,
                group,
                "sizes",
                _bins(draft, "length", scaled, place, edges[0] < 0),
                how,
                _SIZES,
            )


def _length_range(draft: Draft, sample: Sample) -> range:
    """The population's classes from which the aged fish came."""
    data, row = draft.data, sample.row
    count = len(data.classes if data.length_range_method == 1 else data.length_bins)
    labels: list[float] = [
        *(data.classes if data.length_range_method == 3 else range(1, count + 1))
    ]
    row.require(bool(labels), "ranges of length that name length bins need those bins.")
    low, high = row.values[3:5]
    ends = labels[0] if low <= 0 else low, labels[-1] if high <= 0 else min(high, labels[-1])
    row.require(
        all(end in labels for end in ends) and ends[0] <= ends[1],
        "this range of lengths is not made of bins.",
    )
    first, last = (labels.index(end) for end in ends)
    if data.length_range_method == 2:
        edges = data.length_bins[first], data.length_bins[last]
        row.require(
            all(edge in data.classes for edge in edges), "these bins are not the population's."
        )
        first, last = map(data.classes.index, edges)
    return range(first, last + 1)


def _apart_by_definition(samples: list[Sample]) -> set[int]:
    """The fleets that use two definitions of ageing error in one year."""
    first: dict[tuple[int, int], float] = {}
    return {
        each.fleet
        for each in samples
        if first.setdefault((each.fleet, each.year), each.row.values[2]) != each.row.values[2]
    }


def ages(observer: Observer) -> None:
    draft, data = observer.draft, observer.draft.data
    apart, within = _apart_by_definition(data.ages), partial(_length_range, draft)

    def kind(sample: Sample) -> tuple[int, bool, float]:
        conditional = len(within(sample)) < len(data.classes)
        return part_of(sample), conditional, sample.row.values[2] * (sample.fleet in apart)

    for group in observer.groups("Age_comp", data.ages, kind, cells=within):
        bins = _bins(draft, "age", data.age_bins, group.samples[0].row.place, True)
        ranges = [_label(data.classes, within(each)) for each in group.samples]
        name, own = ("ages_at_length", ranges) if kind(group.samples[0])[1] else ("ages", None)
        _composition(observer, group, name, bins, data.age_treatments[group.fleet], _AGES, own)


def sizes_at_age(observer: Observer) -> None:
    draft, data = observer.draft, observer.draft.data
    count, apart = len(data.age_bins), _apart_by_definition(data.sizes_at_age)

    def kind(sample: Sample) -> tuple[int, bool, float]:
        _definition(draft, sample)
        definition = sample.row.values[2]
        return part_of(sample), definition < 0, definition * (sample.fleet in apart)

    for group in observer.groups("Size_at_age", data.sizes_at_age, kind):
        part, weighed, _ = kind(group.samples[0])
        bins = _bins(draft, "age", data.age_bins, group.samples[0].row.place, True)
        factor = draft.control.adjustments.get((_SIZES_AT_AGE, group.fleet), 1)
        rows = []
        for sample in group.samples:
            means, sizes = np.reshape(sample.row.values[4:], (2, -1))
            sexes = [None if sample.row.values[0] == 0 else FEMALE, MALE]
            rows.append(
                [
                    (
                        *[observer.sex_label(sexes[at // count])] * (data.sexes - 1),
                        bins.label(at % count, at % count),
                        means[at],
                        float(term(sizes[at] * factor)),
                    )
                    for at in np.flatnonzero((means > 0) & (sizes * factor > 0)).tolist()
                    if bins.hold_fish(at % count, at % count)
                    and _can_be_read(draft, sample, bins, at % count)
                ]
            )
        if not any(rows):
            data.unused["without a mean size"] += len(rows)
            continue
        keys = observer.fish(group, part) | {
            "average": weight_at_length(draft) if weighed else "length",
            "likelihood": "normal",
            "ageing_error": _ageing_error(draft, group, bins),
        }
        name = f"{part_name(part)}{'weights' if weighed else 'lengths'}_at_age"
        header = [*["state"] * (data.sexes - 1), "age", "mean", "sample_size"]
        observer.add(
            group, name, header, rows, keys, sum(map(len, rows)) * observer.spread_constant(1)
        )
