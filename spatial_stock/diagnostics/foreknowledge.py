"""What a peel still knows of its later years, which its findings have to say."""

from collections.abc import Sequence

import numpy as np

from spatial_stock.diagnostics.peels import Peel
from spatial_stock.hypothesis.expressions.library import TableView
from spatial_stock.hypothesis.expressions.quantity import Output
from spatial_stock.model.build.outputs import OutputRequest
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import LikelihoodComponent

UNINFORMED = (
    "which rests on values that the earlier data do not inform, and whose priors are `flat` or "
    "highest at a bound. Give those a prior with a peak, such as a `lognormal`."
)


def _inputs(model: Model) -> list[TableView]:
    """The tables by year or by cohort that drive the model."""
    observed = model.hypothesis.observed.values()
    return [
        view
        for view in model.hypothesis.store.views
        if view not in observed and view.used.any() and {"year", "cohort"} & view.table.keys.keys()
    ]


def _after(view: TableView, year: int) -> np.ndarray:
    """The rows in use that no peel to this year could have had. Any cohort's may be one."""
    return view.used & (view.spans("year")[:, 0] > year if "year" in view.table.keys else True)


def given_away(model: Model, component: LikelihoodComponent, years: Sequence[int]) -> str:
    """Why the inputs already hold an index's values in these years, if they do."""
    fleets = list(model.hypothesis.file.fleets.values())
    outputs = [each for each in component.predicted.sources if isinstance(each, OutputRequest)]
    for source in outputs if all(each.name == "catch" for each in outputs) else ():
        seen = source.fleets or (range(len(fleets)) if source.fleet is None else [source.fleet])
        if any(fleets[each].catch is not None for each in seen):
            return "it measures a catch that every peel is given."
    for view in _inputs(model):
        if _repeats(view, component, years, model):
            return (
                f"{view.table.name} holds the same values, and is an input of the model. To test "
                "the forecasts, estimate what that table gives."
            )
    return ""


def _repeats(
    view: TableView, component: LikelihoodComponent, years: Sequence[int], model: Model
) -> bool:
    """Whether an input has the held-out values of an index, in the years of its own table."""
    if "year" not in view.table.keys:
        return False
    rows, section = component.rows, model.hypothesis.file.observations[component.observation]
    given = set(zip(view.spans("year")[view.used, 0], view.table.values[view.used], strict=True))
    own = zip(rows.years - section.year_offset, rows.values, strict=True)
    found = np.array([each in given for each in own])
    shared = view.name == model.hypothesis.observed[component.observation].name
    # One equal value in another table may be chance.
    return bool(found[np.isin(rows.years, years)].any() and (shared or found.mean() > 0.5))


def assumed(model: Model, peels: Sequence[Peel]) -> list[str]:
    hypothesis, first = model.hypothesis, peels[-1].last_year
    tables = dict.fromkeys(view.name for view in _inputs(model) if _after(view, first).any())
    further = {each.cells.name: each.of for each in hypothesis.derived_priors}
    further |= {name: hypothesis.read(each) for name, each in hypothesis.file.penalties.items()}
    kept = [name for name, of in further.items() if any(isinstance(p, Output) for p in of.walk())]
    return [
        f"Every peel knows the later years of {', '.join(tables)}." * bool(tables),
        f"Every peel keeps what is assumed of the stock in {', '.join(kept)}." * bool(kept),
    ]


def held_up(peels: Sequence[Peel]) -> str:
    least = peels[0].log_penalty - 0.01
    held = [str(each.last_year) for each in peels[1:] if each.log_penalty < least]
    return f"The need to yield later catches holds up the peels to {', '.join(held)}." * bool(held)
