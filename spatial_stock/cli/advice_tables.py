"""Advice on the screen."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import spatial_stock as ss
from spatial_stock.cli.screen import Screen
from spatial_stock.results.advice import NO_CURVE, point_text
from spatial_stock.results.wording import counted, number_text, probability_text

Entry = Mapping[str, Any]

_STATISTICS = {
    "risk": "Risk",
    "highest_yearly_risk": "Highest yearly risk",
    "mean_catch": "Mean catch",
    "average_annual_variation": "Annual variation",
    "final_over_capacity": "Final / capacity",
    "final_over_threshold": "Final / threshold",
    "final_over_start": "Final / start",
    "minimum_over_capacity": "Minimum / capacity",
    "minimum_over_threshold": "Minimum / threshold",
    "minimum_over_start": "Minimum / start",
    "catch_not_taken": "Years with catch not taken",
    "mean_bycatch": "Mean bycatch",
}
_SIDE_BY_SIDE = 4


def show_reference_points(screen: Screen, result: "ss.ReferencePoints") -> None:
    for entry in result.summary["assessments"]:
        several = entry["draws"] > 1
        spread = f": median and 90% interval of {entry['draws']:,} draws" * several
        screen.prose(f"{entry['name']}, in {entry['year']}{spread}", "bold")
        if entry["title"]:
            screen.prose(entry["title"])
        rows = result.table[result.table["hypothesis"] == entry["name"]]
        cells = {
            (row.part, row.quantity): number_text(row.median, ",.4g")
            + f" ({number_text(row.q05, ',.4g')} to {number_text(row.q95, ',.4g')})" * several
            for row in rows.itertuples()
        }
        scopes = dict(zip(rows["part"], rows["scope"], strict=True))
        for parts in _in_groups(_worth_showing(scopes), _SIDE_BY_SIDE - several):
            screen.table(
                ["", *(f">{part}" for part in parts)],
                [
                    [point_text(name), *(cells[p, name] for p in parts)]
                    for name in rows["quantity"].unique()
                ],
            )
        _assumptions(screen, entry["assumptions"])
        screen.line()


def show_projection(screen: Screen, result: "ss.Projection") -> None:
    summary = result.summary
    span = f"{summary['first_year']}-{summary['last_year']}"
    screen.prose(f"{counted(summary['runs'], 'run')} of {span}, with Monte Carlo errors", "bold")
    for each in summary["assessments"]:
        screen.prose(": ".join(filter(None, [each["name"], each["title"]])))
    for each in summary["procedures"]:
        controls = ", ".join(f"{name} = {value:.4g}" for name, value in each["controls"].items())
        if each["title"] != each["name"]:
            screen.prose(". ".join(filter(None, [each["name"], each["title"], controls])))
    entries = summary["projections"]
    scopes = dict(zip(result.table["part"], result.table["scope"], strict=True))
    weighed = any(entry["probability"] is not None for entry in entries)
    for part in _worth_showing(scopes):
        own = [entry for entry in entries if part in entry["statistics"]]
        if weighed:
            _decisions(screen, part, own)
        elif scopes[part] != "area":
            _statistics(screen, part, own)
    if "worst" in summary:
        _worst(screen, entries)
    _assumptions(screen, summary["assumptions"])


def show_tuning(screen: Screen, result: "ss.Tuning") -> None:
    rows = [
        [
            aim["control"],
            number_text(aim["value"], ".4g"),
            aim["part"],
            f"{aim['limit']:g}",
            _figure(aim["risk"], aim["risk_se"], "risk") + _mark(result.summary),
        ]
        for aim in result.summary["aims"]
    ]
    risk = _STATISTICS[result.summary.get("tuned_to", "risk")]
    screen.table(["Control", ">Tuned to", "For", ">Limit", f">{risk}, on fresh numbers"], rows)
    if "trade_off" in result.tables:
        _trade_off(screen, result)
    screen.line()
    show_projection(screen, result)
    screen.line()
    screen.line("The tuned procedure is tuned.yaml, in the result folder.")


def _trade_off(screen: Screen, result: "ss.Tuning") -> None:
    table = result.tables["trade_off"]
    parts = _worth_showing(dict(zip(table["part"], table["scope"], strict=True)), areas=False)
    names = [name for name in result.controls if table[f"control_{name}"].nunique() > 1]
    shown = [(part, statistic) for part in parts for statistic in ("mean_catch", "risk")]
    rows = []
    for _, point in table.groupby("point"):
        values, first = point.set_index(["part", "statistic"])["value"], point.iloc[0]
        row = [number_text(first[f"control_{name}"], ".4g") for name in names]
        row += [
            _figure(values[k], None, k[1]) + _mark(result.summary) * (k[1] == "risk") for k in shown
        ]
        rows.append([*row, "yes" if first["limits_met"] else "no"])
    headers = [*names, *(f"{part}: {_STATISTICS[name].lower()}" for part, name in shown)]
    screen.table([*(f">{header}" for header in headers), "Limits met"], rows)


def _worth_showing(scopes: Mapping[str, str], areas: bool = True) -> list[str]:
    """An only stock is the total over again."""
    lone = list(scopes.values()).count("stock") == 1
    return [
        part
        for part, scope in scopes.items()
        if not (lone and scope == "total") and (areas or scope != "area")
    ]


def _in_groups(items: Sequence[Any], size: int) -> list[Sequence[Any]]:
    return [items[at : at + size] for at in range(0, len(items), size)]


def _figure(value: float | None, error: float | None, statistic: str) -> str:
    amount = statistic.startswith("mean_")
    text = number_text(value, ",.4g" if amount else ".3f")
    if not error or value is None or error < 1e-9 * abs(value):
        return text
    form = ".3f" if not amount else ",.2g" if error < 99 else ",.0f"
    return f"{text} +/- {number_text(error, form)}"


def _cell(entry: Entry, part: str, statistic: str) -> str:
    value, error = (entry[key][part][statistic] for key in ("statistics", "standard_errors"))
    return _figure(value, error, statistic) + _mark(entry) * statistic.endswith("risk")


def _mark(entry: Entry) -> str:
    return "" if entry.get("recruitment_depends_on_spawners", True) else "*"


def _worst(screen: Screen, entries: Sequence[Entry]) -> None:
    """A risk to the whole can hide a far greater one to a part."""
    if any(len(entry["statistics"]) > 2 for entry in entries):
        rows = [
            [
                entry["procedure"],
                entry["hypothesis"],
                *(
                    f"{own['risk']:.3f}{_mark(entry)} {own['part']}"
                    for own in entry["worst"].values()
                ),
            ]
            for entry in entries
        ]
        screen.table(["Worst stock or area", "", "Risk", "Highest yearly risk"], rows)
    if any(map(_mark, entries)):
        screen.prose(f"* {NO_CURVE.capitalize()}, so a low stock is not seen to breed less.")


def _statistics(screen: Screen, part: str, entries: Sequence[Entry]) -> None:
    """A row for each statistic, and a column for each procedure or hypothesis."""
    keys = [k for k in ("procedure", "hypothesis") if len({e[k] for e in entries}) > 1]
    bycatch = any(entry["statistics"][part]["mean_bycatch"] for entry in entries)
    names = [name for name in _STATISTICS if bycatch or name != "mean_bycatch"]
    names = [name for name in names if name in entries[0]["statistics"][part]]
    for group in _in_groups(entries, _SIDE_BY_SIDE):
        headers = [">" + ", ".join(entry[key] for key in keys or ["procedure"]) for entry in group]
        rows = [[_STATISTICS[name], *(_cell(e, part, name) for e in group)] for name in names]
        screen.table([part, *headers], rows)


def _decisions(screen: Screen, part: str, entries: Sequence[Entry]) -> None:
    cells = {(entry["procedure"], entry["hypothesis"]): entry for entry in entries}
    probabilities = {entry["hypothesis"]: entry["probability"] for entry in entries}
    headers = [
        f">{name}"
        if probability is None
        else f">{name} ({probability_text(math.log(probability)) if probability else 0})"
        for name, probability in probabilities.items()
    ]
    rows = [
        [
            procedure,
            _STATISTICS[name],
            *(_cell(cells[procedure, h], part, name) for h in probabilities),
        ]
        for procedure in dict.fromkeys(entry["procedure"] for entry in entries)
        for name in ("risk", "highest_yearly_risk", "mean_catch")
        if name in entries[0]["statistics"][part]
    ]
    screen.table([part, "", *headers], rows)


def _assumptions(screen: Screen, notes: Sequence[str]) -> None:
    screen.line()
    screen.line("Assumed:", "bold")
    for note in notes:
        screen.prose(f"- {note}")
