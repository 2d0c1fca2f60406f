"""The input files of ASAP3, which WHAM also reads, as a hypothesis of the same model."""

from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place
from spatial_stock.importers.areas import area_names
from spatial_stock.importers.asap.draft import Draft
from spatial_stock.importers.asap.fleets import write_fleets
from spatial_stock.importers.asap.inputs import AsapInput
from spatial_stock.importers.asap.observed import write_catch, write_index
from spatial_stock.importers.asap.outputs import PARTS, Report, read_outputs
from spatial_stock.importers.asap.reader import read_input
from spatial_stock.importers.asap.region import Region
from spatial_stock.importers.asap.stock import write_stock
from spatial_stock.importers.imported import Imported, LikelihoodPart, Output, SourceResults
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.writing import Noted, hypothesis_text, number, span

_DESCRIPTION = "ASAP's model, with our own weak priors where it has no penalty."
_SIX_DIGITS = 2e-5


@np.errstate(all="ignore")
def read(sources: list[Path], lacking: Lacking) -> Imported:
    """Each of several files becomes a stock in an area of its own."""
    warnings: list[str] = []
    areas = area_names(sources)
    models = _read_all(sources, lacking, warnings)
    first, labels = models[0], list[str]()
    draft, regions, reports = Draft(first.years, first.ages), [], []
    for model, area in zip_longest(models, areas):
        estimates, report = read_outputs(model, warnings)
        regions.append(Region(model, estimates, area, draft, lacking, warnings, labels))
        reports.append(report)
    title = " and ".join(model.path.stem for model in models) + ", from ASAP3"
    document = {
        "format": 1,
        "title": title,
        "description": _DESCRIPTION,
        "source": "; ".join(": ".join(filter(None, [m.path.name, m.title])) for m in models),
        "years": span(first.years),
        "ages": f"{span(first.ages)}+",
        "steps": 1,
        "areas": areas,
        "fishing_ages": span(first.fishing_ages),
        **_model(draft, regions, areas),
    }
    summary = {
        "years": [first.years[0], first.years[-1]],
        "ages": [first.ages[0], first.ages[-1]],
        "areas": areas,
        "fleets": [fleet.name for model in models for fleet in model.fleets],
        "surveys": [index.name for model in models for index in model.indices],
    }
    known = [region.estimates is not None for region in regions]
    if any(known) and not all(known):
        warnings.append("Only some of the files have estimates beside them, so none is used.")
    return Imported(
        title,
        hypothesis_text(document),
        draft.tables,
        summary,
        list(dict.fromkeys(warnings)),
        draft.values if all(known) else None,
        _results([(region, r) for region, r in zip(regions, reports, strict=True) if r]),
    )


def _read_all(sources: list[Path], lacking: Lacking, warnings: list[str]) -> list[AsapInput]:
    faults, models = Faults(), []
    for source in sources:
        with faults.collecting():
            models.append(read_input(source, lacking, warnings))
    for model in models[1:]:
        first = models[0]
        for axis in ("years", "ages"):
            if (own := getattr(model, axis)) != (other := getattr(first, axis)):
                faults.add(
                    Place(str(model.path)),
                    f"its {axis} are {span(own)}, and those of {first.path.name} are "
                    f"{span(other)}. Give all the files the same, as WHAM also needs.",
                )
        if model.fishing_ages != first.fishing_ages:
            warnings.append(f"{model.path}: the mean F is over the ages of {first.path.name}.")
    faults.raise_any()
    return models


def _model(draft: Draft, regions: list[Region], areas: list[str]) -> dict[str, Any]:
    def biology(name: str) -> Any:
        values = np.array([np.array(getattr(each.model, name), ndmin=2) for each in regions])
        return draft.table(name, values, areas)

    keys = {name: biology(name) for name in ("natural_mortality", "maturity", "spawning_time")}
    keys["weight"], fecundity = biology("stock_weight"), biology("fecundity")
    keys["fecundity"] = None if fecundity == keys["weight"] else fecundity
    stocks, fleets = {}, dict[str, Any]()
    for region in regions:
        written = write_fleets(region)
        fleets |= {each.name: each.keys for each in written}
        stocks[region.area or "stock"] = write_stock(region, written, f"maturity * {fecundity}")
        for fleet, own in zip(region.model.fleets, written, strict=True):
            write_catch(region, fleet, own)
        for n, index in enumerate(region.model.indices):
            write_index(region, n, index, written)
    return keys | {
        "parameters": draft.parameters,
        "quantities": draft.quantities,
        "stocks": stocks,
        "fleets": fleets,
        "observations": draft.observations,
        "fit_penalties": _recruits_constant(regions),
    }


def _recruits_constant(regions: list[Region]) -> dict[str, Noted]:
    """One of ASAP's likelihood constants is none: it is the log of the recruits."""
    terms = []
    for region in regions:
        recruitment = region.model.recruitment
        if region.model.with_constants and recruitment.deviations and recruitment.weight:
            recruits = f'at(recruits, area="{region.area}")' if region.area else "recruits"
            weight = f"{number(recruitment.weight)} * " * (recruitment.weight != 1)
            terms.append(f"{weight}sum(log({recruits}), year)")
    note = "With its likelihood constants on, ASAP takes the mode on the scale of the recruits."
    return {"scale_of_recruits": Noted(" + ".join(terms), note)} if terms else {}


def _results(reported: list[tuple[Region, Report]]) -> SourceResults | None:
    if not reported:
        return None
    numbers, biomass, parts = dict[Any, float](), dict[Any, float](), []
    for region, report in reported:
        where, model = [[region.area]] if region.area else [], region.model
        cells = product(*where, model.years, model.ages)
        numbers |= dict(zip(cells, report.numbers.ravel(), strict=True))
        biomass |= dict(zip(product(*where, model.years), report.spawning_biomass, strict=True))
        parts += [
            LikelihoodPart(
                f"{part} in {region.area}" if region.area else part,
                tuple(region.observations[part]),
                report.likelihoods[part],
                region.constants[part],
                0.01 + _SIX_DIGITS * abs(report.likelihoods[part]),
            )
            for part in PARTS
            if region.observations.get(part)
        ]
    by = ("area", "year") if reported[0][0].area else ("year",)
    outputs = [
        Output("numbers at age", "numbers", (*by, "age"), numbers),
        Output("spawning biomass", "spawning_biomass", by, biomass),
    ]
    return SourceResults(" and ".join(report.file for _, report in reported), outputs, parts)
