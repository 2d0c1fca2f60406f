"""Likelihood profiles: which data pull a parameter which way."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import LEVEL, NOT_RUN, Finding, Options, judged
from spatial_stock.faults import Faults, suggestion
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.hypothesis.expressions.quantity import Estimated
from spatial_stock.inference.mode.find import Mode
from spatial_stock.inference.peaks.highest import SAME_HEIGHT
from spatial_stock.model.model import Model
from spatial_stock.model.priors import estimated
from spatial_stock.tables.text import quoted

PROFILE_STEPS = np.array([-3.0, -2, -1, 1, 2, 3])
"""In standard errors."""
MOST_PROFILED = 2


def to_profile(model: Model, names: Sequence[str] | None) -> list[int]:
    """Places in the vector. By default, those of what sets the level of recruitment."""
    cells = model.parameters.names
    groups = {each.name: places.tolist() for each, places in estimated(model)}
    if names is None:
        hypothesis = model.hypothesis
        means = [hypothesis.read(each.recruitment.mean) for each in hypothesis.file.stocks.values()]
        used = {p.cells.name for mean in means for p in mean.walk() if isinstance(p, Estimated)}
        few = {name: own for name, own in groups.items() if len(own) <= len(means)}
        chosen = [place for name, own in few.items() if name in used for place in own]
        return chosen[:MOST_PROFILED] or [own[0] for own in few.values()][:1]
    faults, known = Faults(), groups | {name: [place] for place, name in enumerate(cells)}
    for name in names:
        if name not in known:
            advice = suggestion(name, known)
            faults.add(None, f"{quoted(name)} is not estimated, so it has no profile. {advice}")
    faults.raise_any()
    return list(dict.fromkeys(place for name in names for place in known[name]))


def profiles(fitted: FittedModel, options: Options) -> Finding:
    if not (places := options.profiled):
        return Finding(NOT_RUN, "No parameter was named to profile.")
    mode, names = fitted.mode, fitted.target.names
    widths = np.where(np.isnan(mode.standard_errors), fitted.target.scale / 2, mode.standard_errors)
    grid = fitted.shifted(widths, PROFILE_STEPS[None])
    pins = [(place, value) for place in places for value in grid[place]]
    targets = [fitted.with_pin(*pin) for pin in pins]
    refits = [
        Refit(f"with {names[place]} at {value:.4g}", target, target.data["pins"])
        for (place, value), target in zip(pins, targets, strict=True)
    ]
    modes, failures = fitted.refit("profiling", refits)
    points = [(place, mode.values[place], mode) for place in places]
    points += [(*pin, found) for pin, found in zip(pins, modes, strict=True) if found]
    table = pd.DataFrame(
        [row for point in points for row in _changes(fitted, *point)],
        columns=["parameter", "value", "kind", "part", "change"],
    ).sort_values(["parameter", "value"], kind="stable", ignore_index=True)
    finding = judged(
        _conflicts(table, dict(zip(names, mode.values, strict=True))),
        f"No source of data is at odds with the rest about {', '.join(names[p] for p in places)}.",
        profiles=table,
    )
    return finding._replace(failed_checks=tuple(failures))


def _changes(
    fitted: FittedModel, place: int, value: float, mode: Mode
) -> Iterator[tuple[object, ...]]:
    """Each part of the log posterior, less what it is at the mode."""
    values = np.where(np.arange(mode.values.size) == place, value, mode.values)
    here, best = fitted.model.evaluate(values), fitted.evaluation
    point = fitted.target.names[place], value
    yield *point, "total", "total", mode.height - fitted.mode.height
    yield *point, "prior", "the prior", here.log_prior - best.log_prior
    yield *point, "penalty", "catch not taken", here.log_penalty - best.log_penalty
    for name, own in here.log_likelihood.items():
        yield *point, "data", name, own - best.log_likelihood[name]


def _conflicts(table: pd.DataFrame, at_mode: dict[str, float]) -> Iterator[str]:
    """Twice what one source gains by having its own way is at most about chi-squared."""
    bests = table.sort_values("change", ascending=False).drop_duplicates(
        ["parameter", "kind", "part"]
    )
    for row in bests[(bests["kind"] == "total") & (bests["change"] > SAME_HEIGHT)].itertuples():
        yield f"the posterior is higher with {row.parameter} at {row.value:.4g} than at the mode"
    sources = bests[bests["kind"].isin(["data", "prior"])]
    for row in sources[
        sources["change"] > stats.chi2.isf(LEVEL / len(sources), 1) / 2
    ].itertuples():
        way = "higher" if row.value > at_mode[row.parameter] else "lower"
        yield f"{row.part} wants a {way} {row.parameter}, by {row.change:.1f} in log density"
