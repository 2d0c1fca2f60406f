"""What a ladder of stock structures means: how many stocks, where, and how they are linked."""

from collections.abc import Sequence

from spatial_stock.results.summary import Summary
from spatial_stock.results.verdict import ALARM, UNTIL_PASSED, chance_text, conclusion, joined
from spatial_stock.structures.kinds import EXCHANGING, HOMING, PARTED

ALIKE = 20.0
"""A Bayes factor below this does not tell two kinds of structure apart."""
_LEANINGS = ((0.95, "The data favour"), (0.75, "The data lean towards"))
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine")


def biology_of(stocks: Sequence[Sequence[str]], probability: float) -> str:
    """Of the likeliest partition, over all the kinds of structure that have it."""
    unsettled = "The data do not settle the stocks. The likeliest answer is"
    leaning = next((words for least, words in _LEANINGS if probability >= least), unsettled)
    what = f"one stock in {'both' if len(stocks[0]) == 2 else f'all {len(stocks[0])}'} areas"
    if len(stocks) > 1:
        count = _NUMBERS[len(stocks) - 2] if len(stocks) - 2 < len(_NUMBERS) else len(stocks)
        what = f"{count} stocks ({'; '.join(joined(own, 'and') for own in stocks)})"
    return f"{leaning} {what}, with probability {chance_text(probability)}."


def structure_verdict(summary: Summary) -> str:
    entries = summary["hypotheses"]
    leader = max(entries, key=lambda entry: entry["log_probability"])
    first, *others = sorted(summary["structures"], key=lambda kind: -kind["probability"])

    def support(kind: Summary) -> float:
        return kind["probability"] / kind["prior_probability"]

    rivals = [kind for kind in others if support(kind) * ALIKE > support(first)]
    sentences = [summary["biology"], _boundaries(summary), _kinds(first, rivals)]
    sentences += _rates(summary, [kind["structure"] for kind in (first, *rivals)])
    if not any(kind["structure"] in PARTED for kind in summary["structures"]):
        sentences[0] = "No structure with several stocks could be made, so none was tested."
    if summary["approximate"]:
        sentences.insert(0, "This ranking is approximate, since nothing was sampled.")
    elif any(entry["failed_checks"] for entry in entries):
        sentences = [ALARM, *sentences, UNTIL_PASSED]
    else:
        misfits = joined(leader["does_not_fit"], "or")
        fit = f"does not fit {misfits}" if misfits else "fits every source of data"
        sentences.append(f"The leading hypothesis, {leader['name']}, {fit}.")
        sentences += [conclusion(summary, leader)] * bool(misfits or not rivals)
    return " ".join(filter(None, sentences))


def _boundaries(summary: Summary) -> str:
    links = sorted(summary["boundary_map"], key=lambda link: -link["probability"])
    if len(links) < 2 or not links[0]["prior_probability"]:
        return ""
    texts = [
        f"between {' and '.join(link['between'])} ({chance_text(link['probability'])})"
        for link in links
    ]
    if likely := texts[: sum(link["probability"] > 0.5 for link in links)]:
        return f"A boundary probably lies {joined(likely, 'and')}."
    return f"No boundary is more likely than not, and the likeliest lies {texts[0]}."


def _kinds(first: Summary, rivals: list[Summary]) -> str:
    text = (
        f"The likeliest structure is {first['structure']} ({chance_text(first['probability'])}): "
        f"{first['meaning'].lower()}."
    )
    others = [f"{kind['structure']} ({chance_text(kind['probability'])})" for kind in rivals]
    return text + (
        f" The data cannot tell it from {joined(others, 'or')}: run `power` on their graph files "
        "to see what data would."
    ) * bool(rivals)


def _rates(summary: Summary, contenders: list[str]) -> list[str]:
    """That of exchange is given whenever several stocks are in question."""
    wanted = [EXCHANGING] * bool({*contenders} & {*PARTED}) + [HOMING] * (HOMING in contenders)
    found = []
    for kind in wanted:
        own = [e for e in summary["hypotheses"] if e["structure"] == kind and e["exchange"]]
        if not own:
            continue
        entry = max(own, key=lambda entry: entry["log_probability"])
        rate = entry["exchange"]
        median, low, high = (
            f"{float(f'{100 * rate[k]:.2g}'):g}%" for k in ("median", "low", "high")
        )
        what = f"of the older fish in {rate['area']} feed across the boundary"
        if kind == EXCHANGING:
            what = f"of the fish in {rate['area']} join another stock, at the age that moves most"
        found.append(f"In {entry['name']}, {median} a year (95% interval {low} to {high}) {what}.")
    return found
