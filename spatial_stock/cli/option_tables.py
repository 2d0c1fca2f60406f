"""The table of catch options on the screen."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import spatial_stock as ss
from spatial_stock.cli.screen import Screen
from spatial_stock.results.advice import NO_CURVE, point_text
from spatial_stock.results.wording import number_text, probability_text

Entry = Mapping[str, Any]
_SIDE_BY_SIDE = 3


def show_options(screen: Screen, result: "ss.CatchOptions") -> None:
    summary, year = result.summary, result.summary["advice_year"]
    assessments, mixed = summary["assessments"], "structure_verdict" in summary
    mark = "" if summary["recruitment_depends_on_spawners"] else "*"
    for each in [summary] if mixed else assessments:
        name = "the weighted hypotheses" if mixed else each["name"]
        screen.prose(f"Catch options for {year} under {name}: medians and 90% intervals", "bold")
        _options(screen, each["options"], year, "*" * (not each["recruitment_depends_on_spawners"]))
    if mixed:
        _by_hypothesis(screen, assessments)
        screen.prose(summary["structure_verdict"], "bold")
    if "cost_of_structure" in summary:
        _cost(screen, summary["cost_of_structure"], mark)
        screen.prose(summary["cost_of_structure_method"])
    if not all(each["recruitment_depends_on_spawners"] for each in assessments):
        screen.prose(f"* {NO_CURVE.capitalize()}, so a low stock is not seen to breed less.")
    screen.line()
    # The rules of recruitment and of the equilibria would push the table off the screen.
    notes = [note for note in summary["assumptions"] if not mixed or _is_brief(note)]
    more = [f"summary.json has {len(summary['assumptions']) - len(notes)} more."] * mixed
    screen.prose(" ".join(["Assumed:", *notes, *more]))


def _is_brief(note: str) -> bool:
    return note.startswith(
        ("The hypotheses", "The interim", "Risk", "The rule", "Fishing", "Most", "Until")
    ) or (" is held at " in note)


def _with_interval(entry: Entry, key: str) -> str:
    value, low, high = (number_text(v, ",.4g") for v in (entry[key], *entry["intervals"][key]))
    return value if low == high else f"{value} ({low}-{high})"


def _fishing(entry: Entry) -> str:
    """With its range where the option sets an F, and the hypotheses set different ones."""
    middle = number_text(entry["fishing_mortality"], ".3f")
    low, high = (number_text(end, ".2f") for end in entry["intervals"]["fishing_mortality"])
    sets = entry["name"].startswith("f_") or entry["name"] == "rule"
    return f"{middle} ({low}-{high})" if sets and low != high else middle


def _options(screen: Screen, options: Sequence[Entry], year: int, mark: str) -> None:
    local = len(options[0]["parts"]) > 2 or options[0]["worst"]["part"] not in options[0]["parts"]
    rows = [
        [
            point_text(entry["name"]),
            _fishing(entry),
            _with_interval(entry, "catch"),
            number_text(entry["catch_change"], "+.0%"),
            _with_interval(entry, "spawning_biomass"),
            f"{entry['risk']:.3f}{mark}",
            *[_worst(entry["worst"]["risk"], entry["worst"]["part"], mark)] * local,
        ]
        for entry in options
    ]
    headers = ["", ">F", ">Catch", ">Change", f">Spawners in {year + 1}", ">Risk"]
    screen.table([*headers, *["Worst part"] * local], rows)


def _worst(risk: float, part: str, mark: str) -> str:
    return f"{risk:.3f}{mark} {part if risk else ''}".strip()


def _by_hypothesis(screen: Screen, assessments: Sequence[Entry]) -> None:
    for first in range(0, len(assessments), _SIDE_BY_SIDE):
        group, headers = assessments[first : first + _SIDE_BY_SIDE], ["F, catch, worst risk"]
        columns = []
        for each in group:
            chance = each["probability"]
            headers.append(
                f">{each['name']} ({probability_text(math.log(chance)) if chance else 0})"
            )
            mark = "*" * (not each["recruitment_depends_on_spawners"])
            columns.append({entry["name"]: _in_brief(entry, mark) for entry in each["options"]})
        names = dict.fromkeys(name for column in columns for name in column if name != "no catch")
        rows = [[point_text(name), *(own.get(name, "-") for own in columns)] for name in names]
        screen.table(headers, rows)


def _in_brief(entry: Entry, mark: str) -> str:
    risk = max(entry["risk"], entry["worst"]["risk"])
    catch = number_text(entry["catch"], ",.4g")
    return f"{entry['fishing_mortality']:.3f}, {catch}, {risk:.3f}{mark}"


def _cost(screen: Screen, rows: Sequence[Entry], mark: str) -> None:
    cells = [
        [
            row["management"],
            row["truth"],
            number_text(row["fishing_mortality"], ".3f"),
            number_text(row["catch"], ",.4g"),
            _worst(row["worst_local_risk"], row["part"], mark),
            number_text(row["value_of_knowing"], ",.3g", scale=row["catch"]),
        ]
        for row in rows
    ]
    screen.table(
        ["Managed", "Truth", ">F", ">Catch", "Worst local risk", ">Value of knowing"], cells
    )
