"""`reference-points`, `advise`, `project` and `tune`."""

from typing import Annotated

from typer import Argument, Option

from spatial_stock.cli import advice_tables, option_tables, options
from spatial_stock.cli.places import execute
from spatial_stock.faults import refusal

_PROCEDURE = "A procedure file, or a bundled name."

Results = Annotated[
    list[str],
    Argument(metavar="RESULT", help="A folder from run, fit, sample, compare or robustness."),
]
Years = Annotated[int, Option(metavar="N", help="How many years to project.")]
Catches = Annotated[
    list[float] | None, Option(metavar="AMOUNT", help="A constant yearly catch. Repeat for rivals.")
]
Procedures = Annotated[
    list[str] | None, Option(metavar="FILE", help=f"{_PROCEDURE} Repeat for rivals.")
]
Procedure = Annotated[str, Option(metavar="FILE", help=_PROCEDURE)]
Set = Annotated[
    list[str] | None, Option("--set", metavar="CONTROL=VALUE", help="Change a procedure's control.")
]
Runs = Annotated[int, Option(metavar="N", help="How many futures to simulate.")]
Start = Annotated[
    int | None, Option(metavar="YEAR", help="The first year; by default the one after the last.")
]
Recent = Annotated[
    int, Option(metavar="N", help="The last N years give the shares of fleets, areas and steps.")
]
Threshold = Annotated[
    str | None, Option(metavar="EXPRESSION", help="Risk is the chance of falling below this.")
]
Unit = Annotated[
    str | None, Option(metavar="biomass|numbers", help="Of catches; by default that of the fleets.")
]
Weights = Annotated[
    str, Option(metavar="plain|bagged|stacking", help="What a comparison's rivals are averaged by.")
]
Controls = Annotated[list[str], Option(metavar="NAME", help="A control to tune. May be repeated.")]
Risks = Annotated[
    list[str], Option(metavar="[PART=]LIMIT", help="The risk limit for each --control, in order.")
]
TradeOff = Annotated[
    str | None, Option(metavar="CONTROL", help="Step through this control, tuning the others.")
]
Points = Annotated[int, Option(metavar="N", help="The points of the trade-off.")]
Draws = Annotated[int, Option(metavar="N", help="How many draws of a posterior to use.")]
BiologyYears = Annotated[
    str | None,
    Option(metavar="YEARS", help="Equilibria have their mean biology; by default the recent ones."),
]
Ages = Annotated[
    str | None,
    Option("--ages", metavar="AGES", help="Fishing mortality is the mean over these, such as 2-6."),
]
Ratios = Annotated[
    list[float] | None,
    Option(metavar="PERCENT", help="A further share of unfished spawners per recruit."),
]
Hold = Annotated[
    list[str] | None,
    Option(metavar="NAME[=F]", help="A fleet or area that keeps its own fishing mortality."),
]
HoldCatch = Annotated[
    list[str] | None,
    Option(metavar="NAME[=AMOUNT]", help="A fleet or area that keeps its own catch."),
]
Limit = Annotated[
    str | None, Option(metavar="EXPRESSION", help="The limit of spawning biomass (Blim).")
]
Trigger = Annotated[
    str | None, Option(metavar="EXPRESSION", help="The spawning biomass below which F is cut.")
]
Rates = Annotated[
    list[float] | None, Option("--f", metavar="F", help="An option at this fishing mortality.")
]
Amounts = Annotated[list[float] | None, Option(metavar="AMOUNT", help="An option with this catch.")]
InterimCatch = Annotated[
    float | None, Option(metavar="AMOUNT", help="The catch of a year before the advice year.")
]
InterimF = Annotated[
    str | None, Option(metavar="F|recent", help="The fishing mortality of such a year.")
]
Target = Annotated[
    str | None, Option(metavar="F|POINT", help="With --trigger, the F of a harvest control rule.")
]
StructureYears = Annotated[
    int, Option(metavar="N", help="The years over which a wrong structure is costed; 0 for none.")
]
Yearly = Annotated[
    bool, Option("--yearly", help="Limit the highest yearly risk, and not the risk in any year.")
]


def reference_points(
    results: Results,
    draws: Draws = 200,
    recent: Recent = 3,
    biology_years: BiologyYears = None,
    ages: Ages = None,
    spr: Ratios = None,
    hold: Hold = None,
    hold_catch: HoldCatch = None,
    limit: Limit = None,
    trigger: Trigger = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Give unfished biomass, depletion, MSY and the points per recruit, by stock and by area."""
    del workers
    execute("reference-points", results, advice_tables.show_reference_points, locals())


def advise(
    results: Results,
    f: Rates = None,
    catch: Amounts = None,
    interim_catch: InterimCatch = None,
    interim_f: InterimF = None,
    target: Target = None,
    trigger: Trigger = None,
    limit: Limit = None,
    ages: Ages = None,
    spr: Ratios = None,
    hold: Hold = None,
    hold_catch: HoldCatch = None,
    years: StructureYears = 10,
    runs: Runs = 1000,
    start: Start = None,
    recent: Recent = 3,
    biology_years: BiologyYears = None,
    unit: Unit = None,
    weights: Weights = "plain",
    seed: options.Seed = 1,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Give the table of catch options for the advice year."""
    del workers
    execute("advise", results, option_tables.show_options, locals())


def project(
    results: Results,
    years: Years = 20,
    catch: Catches = None,
    procedure: Procedures = None,
    controls: Set = None,
    runs: Runs = 1000,
    start: Start = None,
    recent: Recent = 3,
    threshold: Threshold = None,
    unit: Unit = None,
    biology_years: BiologyYears = None,
    ages: Ages = None,
    weights: Weights = "plain",
    seed: options.Seed = 1,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Project results under constant catches or management procedures."""
    del workers
    given = locals() | {"controls": _changed(controls)}
    execute("project", results, advice_tables.show_projection, given)


def tune(
    results: Results,
    procedure: Procedure,
    control: Controls,
    risk: Risks,
    trade_off: TradeOff = None,
    points: Points = 7,
    yearly: Yearly = False,
    years: Years = 20,
    controls: Set = None,
    runs: Runs = 2000,
    start: Start = None,
    recent: Recent = 3,
    threshold: Threshold = None,
    unit: Unit = None,
    biology_years: BiologyYears = None,
    ages: Ages = None,
    weights: Weights = "plain",
    seed: options.Seed = 1,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Find the controls at which a procedure meets its risk limits."""
    risks = _risks(control, risk)
    del control, risk, workers
    execute("tune", results, advice_tables.show_tuning, locals() | {"controls": _changed(controls)})


def _risks(control: list[str], risk: list[str]) -> dict[str, float | tuple[str, float]]:
    if len(set(control)) != len(control) or len(control) != len(risk):
        raise refusal(None, "Name each --control once, and give one --risk for each.")
    limits = [_named_number("--risk", text) for text in risk]
    return {
        name: (part, limit) if part else limit
        for name, (part, limit) in zip(control, limits, strict=True)
    }


def _changed(changes: list[str] | None) -> dict[str, float]:
    return dict(_named_number("--set", text) for text in changes or [])


def _named_number(option: str, text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise refusal(
            None, f'{option} takes a name and a number, as in a=0.1, not "{text}".'
        ) from None
