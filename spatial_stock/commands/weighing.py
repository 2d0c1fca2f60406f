"""`--weights`: which of a comparison's weights advice is averaged by."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from spatial_stock.comparison.criteria import FEWEST_YEARS
from spatial_stock.faults import refusal, suggestion
from spatial_stock.management.mse.evaluation import Scenario


class _Weights(NamedTuple):
    field: str
    meaning: str
    way_out: str = ""
    """If a comparison lacks them."""


PLAIN = "plain"
_WEIGHTS = {
    PLAIN: _Weights(
        "probability", "plain posterior probabilities, which assume that one of them is true"
    ),
    "bagged": _Weights(
        "bagged_probability",
        "bagged probabilities, which allow for what other years might have shown",
        f"They need {FEWEST_YEARS} years of data, and a result of this version of `compare`.",
    ),
    "stacking": _Weights(
        "stacking_weight",
        "stacking weights, which give the mixture that best predicts an unseen year",
        "Run `compare` again with --predictive.",
    ),
}


def check_weights(weights: str) -> None:
    if not isinstance(weights, str) or weights not in _WEIGHTS:
        raise refusal(
            None, f'There are no weights "{weights}". {suggestion(str(weights), _WEIGHTS)}'
        )


def weight_of(entry: dict[str, Any], weights: str) -> float:
    """Of one hypothesis of a comparison."""
    if (found := entry.get(_WEIGHTS[weights].field)) is None:
        raise refusal(
            None, f"This comparison has no {weights} weights. {_WEIGHTS[weights].way_out}"
        )
    return found


def require_weighed(scenarios: Sequence[Scenario], weights: str) -> None:
    if weights != PLAIN and scenarios[0].probability is None:
        raise refusal(None, f"--weights {weights} needs one result of `compare` to take them from.")


def with_weights(
    fields: dict[str, Any], scenarios: Sequence[Scenario], weights: str
) -> dict[str, Any]:
    """The fields of a summary, which then say what the hypotheses were weighed by."""
    if scenarios[0].probability is None:
        return fields | {"weights": None}
    said = f"The hypotheses are weighed by their {_WEIGHTS[weights].meaning}."
    return fields | {"weights": weights, "assumptions": [said, *fields["assumptions"]]}


def weight_arguments(weights: str) -> list[str]:
    return ["--weights", weights] * (weights != PLAIN)
