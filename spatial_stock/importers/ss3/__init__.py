"""A model of Stock Synthesis 3.30, as tables and a hypothesis with the same equations."""

from pathlib import Path, PureWindowsPath
from typing import Any

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.imported import Imported, LikelihoodPart, Output, SourceResults
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.ss3 import compositions, life, movement, totals
from spatial_stock.importers.ss3.draft import Draft
from spatial_stock.importers.ss3.files.control import POPE, read_control
from spatial_stock.importers.ss3.files.data import read_data
from spatial_stock.importers.ss3.files.results import read_summary, take_estimates
from spatial_stock.importers.ss3.files.starter import read_starter
from spatial_stock.importers.ss3.files.weights import Weights
from spatial_stock.importers.ss3.files.words import Words
from spatial_stock.importers.ss3.fleets import Fleets
from spatial_stock.importers.ss3.growth import Growth
from spatial_stock.importers.ss3.observing import COMPONENTS, Observer
from spatial_stock.importers.ss3.recruitment import Stock
from spatial_stock.importers.writing import Noted, hypothesis_text, span

_LOW_HARVEST_CAP, _LOW_F_CAP = 0.85, 2
"""A cap below these may well bind."""


def read(sources: list[Path], lacking: Lacking) -> Imported:
    [source] = sources
    folder = source.parent if source.is_file() else source
    starter = read_starter(source if source.is_file() else _required(folder, "starter.ss", None))
    data = read_data(Words(_required(folder, *starter.data)), starter.years_dropped)
    control = read_control(Words(_required(folder, *starter.control)), data)
    weights = None
    if control.structure.empirical_weights:
        weights = Weights(Words(_required(folder, "wtatage.ss", None)), data)
    draft = Draft(starter, data, control, weights, lacking)
    if estimates := _found(folder, "ss3.par", "ss.par"):
        for line in take_estimates(estimates, control, starter.starts_from_estimates):
            draft.warnings.append(
                f"{line.place}: this fixed parameter has another value in {estimates.name}. The "
                "control file's is used."
            )
    elif starter.starts_from_estimates:
        draft.warnings.append(
            f"{folder}: the starter file takes its values from ss3.par, which is not here. The "
            "control file's are used, and any fixed value that differs there is lost."
        )
    title = f"{folder.resolve().name}, from Stock Synthesis files"
    document, observer = _document(draft, title)
    _say_what_is_unused(draft)
    summary = {
        "years": [data.years[0], data.years[-1]],
        "ages": [draft.ages[0], draft.ages[-1]],
        "fleets": {name: data.fleets[number].name for number, name in draft.fleets.items()},
        "estimates": estimates and estimates.name,
    }
    return Imported(
        title,
        hypothesis_text(document),
        draft.tables,
        summary,
        draft.warnings,
        draft.values if estimates else None,
        _results(folder, observer),
    )


def _found(folder: Path, *names: str) -> Path | None:
    """The first that is there. Models made on Windows are loose about letter case."""
    try:
        present = sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return None
    for name in names:
        alike = [each for each in present if each.casefold() == name.casefold()]
        if alike:
            return folder / (name if name in alike else alike[0])
    return None


def _required(folder: Path, name: str, place: Place | None) -> Path:
    """A file is looked for only in the model's folder, whatever folder its name has."""
    name = PureWindowsPath(name).name
    if found := _found(folder, name):
        return found
    way_out = "Put it there." if place or name != "starter.ss" else "Give the folder that has it."
    raise refusal(place or Place(str(folder)), f'there is no file "{name}" in {folder}. {way_out}')


def _document(draft: Draft, title: str) -> tuple[dict[str, Any], Observer]:
    data, ages = draft.data, draft.starter.fishing_ages
    for kind, place in data.others.items():
        alone = kind.startswith("super")
        draft.lacking.add(
            place, kind, "each sample stands for its own date" if alone else "they are left out"
        )
    growth = Growth(draft) if draft.has_lengths else None
    biology = {
        **(growth.keys() if growth else {}),
        "natural_mortality": life.natural_mortality(draft, growth),
        **life.weight_and_spawning(draft),
    }
    stock, fleets = Stock(draft), Fleets(draft)
    parts = {
        "stocks": {"stock": stock.section(fleets.start())},
        "movement": movement.edges(draft),
        "fleets": {draft.fleets[number]: fleets.section(number) for number in data.fisheries},
    }
    observer = Observer(draft, fleets)
    totals.indices(observer, stock)
    for add in (totals.catches, totals.discards, totals.mean_sizes):
        add(observer)
    for add in (compositions.lengths, compositions.ages, compositions.sizes_at_age):
        add(observer)
    fished = [age for age in draft.ages if ages and ages[0] <= age <= min(ages[1], data.oldest - 2)]
    years: Any = span(data.years)
    if data.year_length < 1:
        years = Noted(
            years, f"Each year and age is {sum(data.months):g} months. Rates are per such year."
        )
    document = {
        "format": 1,
        "title": title,
        "description": "Each `initial` is Stock Synthesis's value. Its forecast file is not read.",
        "years": years,
        "steps": data.shares if len(set(data.months)) > 1 else len(data.months),
        "ages": f"{span(draft.ages)}+",
        "areas": [draft.area(area) for area in range(1, data.areas + 1)]
        if data.areas > 1
        else None,
        "states": [kind.name for kind in draft.kinds] if draft.kinds[1:] else None,
        "fishing_ages": span(fished) if fished else None,
        "parameters": draft.parameters,
        "quantities": draft.quantities,
        **biology,
        **parts,
        "observations": observer.observations,
    }
    return document, observer


def _say_what_is_unused(draft: Draft) -> None:
    file = draft.data.place.file
    for reason, count in (+draft.data.unused).items():
        draft.warnings.append(
            f"{file}: rows left out, as Stock Synthesis leaves them, {reason}: {count}."
        )
    fishing = draft.control.fishing
    solved = set(draft.data.fisheries) - set(fishing.estimated)
    if solved and fishing.most < (_LOW_HARVEST_CAP if fishing.method == POPE else _LOW_F_CAP):
        draft.warnings.append(
            f"{fishing.place}: the cap of {fishing.most:g} on fishing is not carried over. If "
            "Stock Synthesis reaches it, we take more of the catch than it does."
        )
    idle = [
        line for line in draft.control.lines if draft.estimates(line) and line not in draft.names
    ]
    if idle:
        lines = ", ".join(str(line) for line in sorted({each.place.line or 0 for each in idle}))
        draft.warnings.append(
            f"{idle[0].place.file}: the estimated parameters on these lines have no effect on the "
            f"hypothesis, and are left out: {lines}."
        )


def _results(folder: Path, observer: Observer) -> SourceResults | None:
    if (file := _found(folder, "ss_summary.sso", "Report.sso")) is None:
        return None
    given, draft = read_summary(file), observer.draft
    years = [year for year in draft.data.years if f"SSB_{year}" in given]
    if len(years) < len(draft.data.years):
        draft.warnings.append(
            f"{file}: it has spawning biomass for only {len(years)} of the model's "
            f"{len(draft.data.years)} years, so the rest are not compared."
        )
    if not years:
        return None
    biomass = {(year,): given[f"SSB_{year}"] for year in years}
    parts = [
        LikelihoodPart(name, tuple(observer.members[name]), given[name], observer.constants[name])
        for name in COMPONENTS
        if name in given and name in observer.members
    ]
    return SourceResults(
        str(file), [Output("spawning biomass", "spawning_biomass", ("year",), biomass)], parts
    )
