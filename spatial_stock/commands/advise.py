"""`advise`: the table of catch options for the advice year."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from spatial_stock.commands.advice_options import (
    Held,
    amounts,
    arguments_of,
    holds_of,
    percentages,
)
from spatial_stock.commands.assessments import ResultsLike, opened, scenarios_of, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.commands.project import check_settings
from spatial_stock.commands.weighing import weight_arguments, with_weights
from spatial_stock.faults import check_counts, refusal
from spatial_stock.management.mse.evaluation import ProjectionSettings
from spatial_stock.management.options.advice import advised
from spatial_stock.management.options.forecast import RECENT, AdviceSettings, Option
from spatial_stock.progress import Progress
from spatial_stock.results.advice import CatchOptions, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of

_YEARS = 10


def advise(
    results: ResultsLike,
    *,
    f: float | Sequence[float] | None = None,
    catch: float | Sequence[float] | None = None,
    interim_catch: float | None = None,
    interim_f: float | str | None = None,
    target: float | str | None = None,
    trigger: float | str | None = None,
    limit: float | str | None = None,
    ages: str | int | None = None,
    spr: float | Sequence[float] | None = None,
    hold: Held | None = None,
    hold_catch: Held | None = None,
    years: int = _YEARS,
    runs: int = 1000,
    start: int | None = None,
    recent: int = 3,
    biology_years: str | int | None = None,
    unit: str | None = None,
    weights: str = "plain",
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> CatchOptions:
    """Give next year's catch, and the spawning biomass and risk that follow, under each option.

    The options are no catch, the recent fishing, each reference point, and each `f` and `catch`.
    With a `target`, which is a number or a name such as `"f_msy"`, and a `trigger`, there is also
    the rule in which F falls linearly below the trigger. `interim_catch` or `interim_f`, which may
    be `"recent"`, puts a year before the advice year. Risk is the chance of falling below `limit`.
    From a comparison, the cost of being wrong about structure is worked out over `years`, unless
    that is 0. The remaining arguments are those of `reference_points` and `project`.
    """
    check_settings(ProjectionSettings(1, runs, start, recent, None, unit, seed))
    check_counts(years=(years, 0, 200), runs=(runs, 1, 20_000))
    if (target is None) != (trigger is None):
        raise refusal(None, "A harvest control rule needs both --target and --trigger.")
    rates, catches, ratios = amounts("--f", f), amounts("--catch", catch), percentages(spr)
    stated = [Option(f"F {each:.12g}", "fishing mortality", each, "--f") for each in rates]
    stated += [Option(f"catch {each:.12g}", "catch", each, "--catch") for each in catches]
    if named := re.fullmatch(r"f_spr_(\d+(_\d+)?)", str(target)):
        ratios = percentages([*ratios, float(named[1].replace("_", "."))])
    holds = holds_of(hold, hold_catch)
    settings = AdviceSettings(
        tuple(stated),
        _interim(interim_catch, interim_f),
        None if target is None else _number_or_name("--target", target),
        trigger,
        limit,
        tuple(ratios),
        tuple(holds),
        runs,
        start,
        recent,
        unit,
        biology_years,
        ages,
        seed,
    )
    options = arguments_of(f=rates, catch=catches, interim_catch=interim_catch, interim_f=interim_f)
    options += arguments_of(target=target, trigger=trigger, limit=limit, ages=ages, spr=ratios)
    options += [word for each in holds for word in each.arguments]
    options += arguments_of(years=years, runs=runs, start=start, recent=recent, unit=unit)
    options += arguments_of(biology_years=biology_years, seed=seed) + weight_arguments(weights)
    bases = opened(results)
    with Destination(out, force=force) as destination, np.errstate(all="ignore"):
        scenarios = scenarios_of(bases, (), weights)
        fields, tables, warnings = advised(scenarios, settings, years, progress)
        caveats = warnings_of(bases, scenarios)
        caveats["warnings"] += warnings
        if years not in (0, _YEARS) and "structure" not in tables:
            caveats["warnings"].append("--years has no effect without a comparison that has areas.")
        repeat = [*map(basis_folder, range(len(bases))), shlex.join(options)]
        summary = summary_of(
            "advise", with_weights(fields, scenarios, weights), seed=seed, repeat=repeat, **caveats
        )
        return destination.keep(CatchOptions(summary=summary, tables=tables, bases=bases))


def _number_or_name(option: str, given: object) -> float | str:
    if isinstance(given, str):
        try:
            given = float(given)
        except ValueError:
            return str(given)
    return _one(option, given)


def _one(option: str, given: object) -> float:
    if len(found := amounts(option, given)) != 1:
        raise refusal(None, f"{option} takes one number.")
    return found[0]


def _interim(catch: float | None, f: float | str | None) -> Option | None:
    if catch is not None and f is not None:
        raise refusal(None, "The interim year has a catch or an F. Give one of the two.")
    if catch is not None:
        return Option(
            "The interim catch", "catch", _one("--interim-catch", catch), "--interim-catch"
        )
    if f is None:
        return None
    if (level := _number_or_name("--interim-f", f)) == RECENT:
        return Option("The interim F", "effort", 1.0)
    if isinstance(level, str):
        raise refusal(None, f'--interim-f takes a number or `{RECENT}`, not "{level}".')
    return Option("The interim F", "fishing mortality", level, "--interim-f")
