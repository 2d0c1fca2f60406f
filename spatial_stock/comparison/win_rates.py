"""How often each hypothesis wins its trials, and what that says of the power of the data."""

import pandas as pd

DECISIVE = 0.95
ENOUGH_POWER = 0.8
MOST_UNSOUND = 0.1
"""The share of comparisons whose sampling may fail its checks before the whole result does."""


def win_rates(trials: pd.DataFrame) -> pd.DataFrame:
    """Hypotheses that tie share the win."""
    by_data = [trials["truth"], trials["dataset"]]
    best = trials["probability"] == trials["probability"].groupby(by_data).transform("max")
    marked = trials.assign(
        wins=best / best.groupby(by_data).transform("sum"), sure=trials["probability"] > DECISIVE
    )
    return marked.groupby(["truth", "name"], sort=False, as_index=False).agg(
        datasets=("wins", "size"),
        wins=("wins", "mean"),
        wins_se=("wins", "sem"),
        decisive=("sure", "mean"),
        mean_probability=("probability", "mean"),
    )


def verdict_on_power(rates: pd.DataFrame, count: int) -> str:
    right = rates[rates["truth"] == rates["name"]]
    if len(right) < count:
        return "There is no verdict, since every data set of some hypothesis failed."
    worst, sure = right.loc[right["wins"].idxmin()], right["decisive"].min()
    figures = f"when {worst['name']} is true it wins {worst['wins']:.0%} of the time"
    caution = _caution(worst["wins"], int(worst["datasets"]))
    if worst["wins"] < ENOUGH_POWER:
        return f"Such data cannot be relied on to tell these hypotheses apart: {figures}.{caution}"
    how = "would settle the question" if sure >= ENOUGH_POWER else "would point the right way"
    return (
        f"Such data {how}. At worst, {figures}; and the true hypothesis passes a probability of "
        f"{DECISIVE} at least {sure:.0%} of the time.{caution}"
    )


def _caution(share: float, datasets: int) -> str:
    """A caution, if the verdict could be chance."""
    from scipy.stats import binomtest

    low, high = binomtest(round(share * datasets), datasets).proportion_ci(method="wilson")
    if not low < ENOUGH_POWER < high:
        return ""
    return (
        f" But with --datasets {datasets}, its true share of wins could be anywhere from "
        f"{low:.0%} to {high:.0%} (a 95% interval). Raise that to be sure."
    )


def sampling_failures(trials: pd.DataFrame, hypotheses: int) -> tuple[list[str], list[str]]:
    """The warnings and the failed checks that the sampling of the trials gives rise to."""
    unsound, count = int((~trials["sound"].astype(bool)).sum()), len(trials) // hypotheses
    if not (unsound := unsound // hypotheses):
        return [], []
    text = f"In {unsound} of {count} comparisons the sampling failed its checks. Raise --draws."
    return ([], [text]) if unsound > MOST_UNSOUND * count else ([text], [])
