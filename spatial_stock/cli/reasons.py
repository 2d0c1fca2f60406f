"""The part of `compare` that says where the best hypothesis's lead comes from."""

import spatial_stock as ss
from spatial_stock.cli.screen import Screen
from spatial_stock.results.wording import number_text

NOTICEABLE = 0.005


def show_reasons(screen: Screen, result: "ss.Comparison") -> None:
    ranked = sorted(result.summary["hypotheses"], key=lambda entry: -entry["log_evidence"])
    best, second = (entry["name"] for entry in ranked[:2])
    components, changes = (
        table[table["name"] == second]
        for table in (result.tables["evidence_parts"], result.tables["prior_sensitivity"])
    )
    rows = [
        [f"fit to {part}" if kind == "data" else part, number_text(lead, "+z.2f")]
        for kind, part, lead in components[["kind", "part", "lead_of_best"]].to_numpy()
        if kind != "penalty" or abs(lead) > NOTICEABLE
    ]
    rows.append(["in all", number_text(components["lead_of_best"].sum(), "+.2f")])
    screen.line()
    screen.prose(f"The lead of {best} over {second}, in log evidence:")
    screen.table(["From", ">Lead"], rows, len(rows))
    if len(reliable := changes.dropna(subset="lead_of_best")):
        low, high = (
            reliable.loc[reliable["lead_of_best"].agg(end)] for end in ("idxmin", "idxmax")
        )
        ends = [f"{e.lead_of_best:.2f} ({e.parameter} {e.change})" for e in (low, high)]
        unreliable = len(changes) - len(reliable)
        screen.line()
        screen.prose(
            f"As one prior at a time is widened or narrowed, it runs from {ends[0]} to {ends[1]}."
            + f" The draws cannot tell for {unreliable} of the {len(changes)} changes."
            * bool(unreliable)
        )
