"""ASAP's data as observations: totals are lognormal, and age compositions multinomial."""

from typing import Any, NamedTuple

import numpy as np

from spatial_stock.importers.asap.fleets import WrittenFleet, total_mortality, walk
from spatial_stock.importers.asap.inputs import THE_YEARS_MEAN, Fleet, Index, Series, log_sd
from spatial_stock.importers.asap.region import Region
from spatial_stock.importers.asap.selectivity import never_selected, write_selectivity
from spatial_stock.importers.writing import number, span

_HALF_LOG_TWO_PI = np.log(2 * np.pi) / 2
_ADDED_TO_CATCH = 1e-5
_LEAST_SHARE = 1e-15
"""ASAP predicts no less, even where there can be no fish."""
_PLAUSIBLE_CV = 5


class _Source(NamedTuple):
    name: str
    series: Series
    years: np.ndarray
    possible: np.ndarray
    """By row and age, whether the model can have any fish."""
    keys: dict[str, Any]
    columns: dict[str, str]


def write_catch(region: Region, fleet: Fleet, written: WrittenFleet) -> None:
    years, caught = np.array(region.model.years), written.selected & written.fishing[:, None]
    dying = caught & (fleet.released * fleet.release_mortality > 0)
    for kind, series, possible, in_numbers, in_weight in (
        ("catch", fleet.catch, caught & (fleet.released < 1), "catch", "catch_biomass"),
        ("discards", fleet.discards, dying, "dead_discards", "dead_discard_biomass"),
    ):
        name, keys = f"{written.name}_{kind}", {"fleets": written.name}
        source = _Source(name, series, years, possible, keys, {})
        if series.weight:
            _totals(region, f"total {kind}", source, {"of": in_weight})
        elif (series.totals > 0).any():
            region.warnings.append(
                f"{series.places[0]}: these total {kind} have a lambda of 0, and are not imported."
            )
        _compositions(region, f"{kind} at age", source, {"of": in_numbers})


def write_index(region: Region, n: int, index: Index, fleets: list[WrittenFleet]) -> None:
    model, series, name = region.model, index.series, region.label(index.name)
    if not len(index.years) or not (series.weight or series.sample_sizes.any()):
        region.warnings.append(f"{model.path}: the index {name} has no data that count.")
        return
    if index.fleet is None:
        values = region.estimate("index_selectivities", n)
        selectivity = write_selectivity(
            region.draft, f"{name}_selectivity", index.selectivity, series.ages, values
        )
        possible = np.tile(~never_selected(index.selectivity, model.ages), (len(index.years), 1))
    else:
        selectivity = fleets[index.fleet].keys["selectivity"]
        possible = fleets[index.fleet].selected[index.years - model.years[0]]
    keys = _timing(region, index, selectivity, fleets)
    source = _Source(
        name, series, index.years, possible, keys, {"area": region.area} if region.area else {}
    )
    if series.weight:
        each = series.body_weights.clip(1e-9).mean(0) if index.total_in_weight else 1
        seen = (region.rough_numbers * each)[_columns(series)].sum()
        typical = np.log(series.totals / seen).mean()
        logs = region.estimate("log_q", n)
        q = walk(region, f"{name}_q", index.first_q, index.q_steps, index.years, logs, typical)
        measure = _measure(region, name, index, index.total_in_weight)
        _totals(region, "indices", source, measure | {"catchability": q})
    else:
        region.warnings.append(f"{model.path}: {name} has a lambda of 0, so only its ages count.")
    _compositions(
        region, "indices at age", source, _measure(region, name, index, index.ages_in_weight)
    )


def _timing(
    region: Region, index: Index, selectivity: str, fleets: list[WrittenFleet]
) -> dict[str, Any]:
    if index.month == THE_YEARS_MEAN:
        return {"selectivity": selectivity}
    if index.month >= 1:
        return {"selectivity": selectivity, "elapsed": f"({number(index.month)} - 1) / 12"}
    region.warnings.append(
        f"{index.month_place}: a month below 1 lies before 1 January, and ASAP then runs the "
        "year's mortality backwards, as we do. If it is a fraction of the year, write the month."
    )
    back = f"exp({number((1 - index.month) / 12)} * ({total_mortality(fleets)}))"
    return {"selectivity": f"{selectivity} * {back}"}


def _measure(region: Region, name: str, index: Index, in_weight: bool) -> dict[str, Any]:
    mean = "mean_" * (index.month == THE_YEARS_MEAN)
    if not in_weight:
        return {"of": f"{mean}numbers"}
    weight = region.draft.table(f"{name}_weight", index.series.body_weights)
    return {"of": f"{mean}biomass", "weight": weight}


def _columns(series: Series) -> slice:
    return slice(series.ages[0] - 1, series.ages[-1])


def _record(region: Region, part: str, name: str | None, constant: float) -> None:
    region.observations.setdefault(part, []).extend(filter(None, [name]))
    region.constants[part] = region.constants.get(part, 0) + constant


def _totals(region: Region, part: str, source: _Source, keys: dict[str, Any]) -> None:
    series, totals, sds = source.series, source.series.totals, log_sd(source.series.cvs)
    possible = source.possible[:, _columns(series)].any(1)
    for row in np.flatnonzero((totals < 0) | (possible & (totals == 0)))[:1]:
        feature = f"{part} of 0 or less, in a year when the fleet fishes"
        region.lacking.add(series.places[row], feature, "those totals are left out")
    _note_impossible(region, series, ~possible & (totals > 0))
    used, name = possible & (totals > 0), None
    if used.any():
        cvs = series.cvs[used]
        columns = _keys(source, used, 1) | {"value": totals[used]}
        columns |= {"cv": cvs} if cvs.max() <= _PLAUSIBLE_CV else {"sd": sds[used]}
        settings = {
            "ages": None if series.ages == region.model.ages else span(series.ages),
            "likelihood_weight": None if series.weight == 1 else series.weight,
        }
        name = region.draft.observation(source.name, columns, keys | source.keys | settings)
    # A year in which nothing can be caught adds a constant to ASAP's likelihood.
    unfitted = np.log(sds) + (np.log1p(totals.clip(0) / _ADDED_TO_CATCH) / sds) ** 2 / 2
    constant = (np.log(totals[used]) + _HALF_LOG_TWO_PI).sum() - unfitted[~used].sum()
    if region.model.with_constants:
        own = np.log(totals[totals > 0]) + _HALF_LOG_TWO_PI
        # Of the discards' constants, ASAP keeps only the last.
        constant -= own[-1:].sum() if part == "total discards" else own.sum()
    _record(region, part, name, series.weight * constant)


def _compositions(region: Region, part: str, source: _Source, keys: dict[str, Any]) -> None:
    from scipy.special import gammaln

    series, sizes = source.series, source.series.sample_sizes
    values, possible = series.at_age[:, _columns(series)], source.possible[:, _columns(series)]
    sampled = (series.totals > 0) & (sizes != 0) & (values > 0).any(1)
    for row in np.flatnonzero(faulty := sampled & ((values < 0).any(1) | (sizes < 0)))[:1]:
        feature = "an age composition with a negative value or sample size"
        region.lacking.add(series.places[row], feature, "that composition is left out")
    sampled &= ~faulty
    counts = np.where(sampled[:, None], values * (sizes / values.sum(1))[:, None], 0)
    lost, kept = counts * ~possible, counts * possible
    _note_impossible(region, series, lost.any(1))
    used, name = kept.any(1) & (len(series.ages) > 1), None
    totals = np.where(lost.any(1), kept.sum(1), sizes)[used]
    if used.any():
        columns = _keys(source, used, len(series.ages)) | {
            "age": region.draft.age_labels(series.ages) * int(used.sum()),
            "value": (values * possible)[used].ravel(),
            "sample_size": totals.repeat(len(series.ages)),
        }
        keys = keys | source.keys | {"likelihood": "multinomial"}
        name = region.draft.observation(f"{source.name}_ages", columns, keys)
    constant = gammaln(kept[used] + 1).sum() - gammaln(totals + 1).sum()
    if part != "discards at age":
        constant += lost.sum() * np.log(_LEAST_SHARE)
    if region.model.with_constants:
        constant += (
            gammaln(sizes[sizes > 0] // 1 + 1).sum() - gammaln((counts + 0.5) // 1 + 1).sum()
        )
    _record(region, part, name, constant)


def _keys(source: _Source, used: np.ndarray, repeats: int) -> dict[str, Any]:
    years = source.years[used].repeat(repeats)
    return {"year": years} | {axis: [label] * len(years) for axis, label in source.columns.items()}


def _note_impossible(region: Region, series: Series, rows: np.ndarray) -> None:
    if rows.any():
        region.warnings.append(
            f"{series.places[rows.argmax()]}: {rows.sum()} row(s), from this one on, have fish "
            "where the selectivity or the proportions released allow none. Those fish cannot "
            "change ASAP's estimates, and are left out."
        )
