"""Which of several hypotheses wins under each variant of a set."""

import math
from typing import Any

from spatial_stock.sensitivity.sets import BASE

COLUMNS = ("variant", "winner", "runner_up", "log_bayes_factor", "log_bayes_factor_se", "changes")
CLEAR = 1.0
"""A smaller log Bayes factor barely tells two hypotheses apart."""


def winners_of(entries: list[dict[str, Any]], objections: dict[str, str]) -> list[dict[str, Any]]:
    """For each variant. `objections` say why its hypotheses cannot be compared, if they cannot."""
    found: list[dict[str, Any]] = []
    for variant, objection in objections.items():
        own = [entry for entry in entries if entry["variant"] == variant]
        failed = [e["name"] for e in own if e["log_evidence"] is None or e["failed_checks"]]
        row: dict[str, Any] = dict.fromkeys(COLUMNS) | {"variant": variant}
        if objection or failed:
            found.append(row | {"why_no_winner": objection or f"{failed[0]} failed its checks."})
            continue
        best, second = sorted(own, key=lambda entry: -entry["log_evidence"])[:2]
        errors = [best["log_evidence_se"], second["log_evidence_se"]]
        row |= {
            "winner": best["hypothesis"],
            "runner_up": second["hypothesis"],
            "log_bayes_factor": best["log_evidence"] - second["log_evidence"],
            "log_bayes_factor_se": None if None in errors else math.hypot(*errors),
            "why_no_winner": None,
        }
        first = (found[0] if found else row)["winner"]
        found.append(row | {"changes": first and first != row["winner"]})
    return found


def verdict_on_winners(winners: list[dict[str, Any]], approximate: bool) -> dict[str, Any]:
    """The fields of the summary. Whether the winner changes is None if that cannot be told."""
    base, *others = winners
    known = [each for each in others if each["winner"]]
    changed = [each for each in known if each["changes"]]
    if not (base["winner"] and known):
        text = f"There is no winner under {'any variant' if base['winner'] else 'the ' + BASE}."
    elif changed:
        under = "; ".join(
            f"{e['winner']} wins under {e['variant']}, by {e['log_bayes_factor']:.1f}"
            for e in changed
        )
        text = (
            f"The winner changes. {base['winner']} wins in the base, by "
            f"{base['log_bayes_factor']:.1f} in log evidence, but {under}."
        )
    else:
        least = min([base, *known], key=lambda each: each["log_bayes_factor"])
        text = (
            f"The winner does not change: {base['winner']} leads in every case that was weighed. "
            f"Its least lead in log evidence is {least['log_bayes_factor']:.1f}, under "
            f"{least['variant']}{', which is slight' * (least['log_bayes_factor'] < CLEAR)}."
        )
    if base["winner"] and known and len(known) < len(others):
        text += f" There is no winner under {len(others) - len(known)} of the variants."
    return {
        "verdict": "This ranking is approximate. " * approximate + text,
        "winner_changes": bool(changed) if base["winner"] and known else None,
        "winners": winners,
    }
