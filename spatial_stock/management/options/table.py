"""The entries and tables of catch options: for each hypothesis, and for their mixture."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.mse.risk import weighted_worst, worst_part
from spatial_stock.management.operating_model.units import ManagementUnit, shared_rows
from spatial_stock.management.options.forecast import Consequences

ACCEPTED_RISK = 0.05
"""What counts as safe, where hypotheses and ways of managing are compared."""
NEGLIGIBLE = 0.001
"""A probability."""
_MATERIAL = 0.1
_FIGURES = Consequences._fields[:6]
_WITH_INTERVALS = _FIGURES[:4]

Entry = dict[str, Any]


class Column(NamedTuple):
    """All the options under one hypothesis, or under the mixture."""

    name: str
    units: list[ManagementUnit]
    options: Mapping[str, Consequences]
    weights: np.ndarray | None = None
    """Of the runs, where those of several hypotheses lie end to end."""

    def quantiles(self, values: np.ndarray) -> np.ndarray:
        """The median, and the ends of the 90% interval, along the last axis."""
        if self.weights is None:
            return np.quantile(values, [0.5, 0.05, 0.95], -1)
        return np.quantile(
            values, [0.5, 0.05, 0.95], -1, weights=self.weights, method="inverted_cdf"
        )

    def entries(self) -> list[Entry]:
        found = []
        for name, each in self.options.items():
            spread = {key: self.quantiles(getattr(each, key)) for key in _FIGURES}
            risks = np.average(each.below, -1, self.weights)
            parts = {
                unit.label: {key: own[0, i] for key, own in spread.items()}
                | {"intervals": {key: spread[key][1:, i] for key in _WITH_INTERVALS}}
                | {"risk": risks[i]}
                for i, unit in enumerate(self.units)
            }
            worst = worst_part(self.units, risks)
            found.append(
                {"name": name, **parts[self.units[0].label], "worst": worst, "parts": parts}
            )
        return found

    def rows(self, entries: Sequence[Entry]) -> Iterator[Entry]:
        for entry in entries:
            for unit in self.units:
                own = entry["parts"][unit.label]
                ends = {
                    f"{key}_{end}": value
                    for key, pair in own["intervals"].items()
                    for end, value in zip(("q05", "q95"), pair, strict=True)
                }
                figures = {key: own[key] for key in (*_FIGURES, "risk")}
                yield self._keys(entry["name"], unit) | figures | ends

    def rows_at_age(self, youngest: int) -> Iterator[Entry]:
        for name, each in self.options.items():
            spread = self.quantiles(each.at_age)
            for i, unit in enumerate(self.units):
                for age, (median, low, high) in enumerate(spread[:, i].T, youngest):
                    figures = {"age": age, "q05": low, "median": median, "q95": high}
                    yield self._keys(name, unit) | figures

    def _keys(self, option: str, unit: ManagementUnit) -> Entry:
        return {"hypothesis": self.name, "option": option, "scope": unit.scope, "part": unit.label}


def mixture(
    columns: Sequence[Column], entries: Sequence[Sequence[Entry]], probabilities: Sequence[float]
) -> tuple[Column, list[Entry]]:
    """Of the parts that all the hypotheses have, and the options that all but unlikely ones have.

    The most probable hypothesis that has an option stands in for those that lack it.
    """
    rows, options, worst = shared_rows([column.units for column in columns]), {}, {}
    fullest = sorted(columns, key=lambda column: -len(column.options))
    for name in dict.fromkeys(n for c in fullest for n in c.options):
        having = np.array([name in column.options for column in columns])
        if np.dot(probabilities, ~having) <= NEGLIGIBLE:
            sources = np.where(having, np.arange(len(having)), np.argmax(having * probabilities))
            own = [[a[rows[at]] for a in columns[at].options[name][:-1]] for at in sources]
            joined = [np.concatenate(each, -1) for each in zip(*own, strict=True)]
            options[name] = Consequences._make([*joined, np.zeros(0)])
            worst[name] = [e["worst"] for at in sources for e in entries[at] if e["name"] == name]
    runs = next(iter(columns[0].options.values())).catch.shape[-1]
    units = [columns[0].units[at] for at in rows[0]]
    mixed = Column(WEIGHTED, units, options, np.repeat(probabilities, runs))
    found = mixed.entries()
    for entry in found:
        entry["worst"] = weighted_worst(worst[entry["name"]], probabilities)
    return mixed, found


def gaps_in(mixed: Column, columns: Sequence[Column]) -> Iterator[str]:
    left_out = dict.fromkeys(n for each in columns for n in each.options if n not in mixed.options)
    for column in columns:
        if names := [name for name in left_out if name not in column.options]:
            yield f"The mixture has no {' or '.join(names)}, because {column.name} has none."


def effect_of_structure(names: Sequence[str], entries: Sequence[Sequence[Entry]]) -> Entry:
    """Whether the hypotheses disagree about an option: on its catch, or on its being safe."""
    tables = [{entry["name"]: entry for entry in own} for own in entries]
    gaps, split = {}, []
    for option in (name for name in tables[0] if all(name in table for table in tables)):
        catches = [table[option]["catch"] for table in tables]
        gaps[option] = 1 - min(catches) / max(catches) if max(catches) else 0.0
        risks = [max(table[option]["risk"], table[option]["worst"]["risk"]) for table in tables]
        if min(risks) <= ACCEPTED_RISK < max(risks):
            split.append((option, names[int(np.argmax(risks))]))
    widest = max(gaps, key=gaps.__getitem__)
    changes = bool(split) or gaps[widest] > _MATERIAL
    text = (
        f"The structure {'changes' if changes else 'does not change'} the advice: catches differ "
        f"between hypotheses by up to {gaps[widest]:.0%} (at {widest}), and "
    )
    if split:
        risky = " or ".join(dict.fromkeys(f'"{name}"' for _, name in split))
        options = ", ".join(option for option, _ in split)
        text += f"at {options} a risk passes {ACCEPTED_RISK:.0%} under {risky} but not under all."
    else:
        text += f"they agree on whether each option keeps every risk within {ACCEPTED_RISK:.0%}."
    return {"structure_changes_advice": changes, "structure_verdict": text}
