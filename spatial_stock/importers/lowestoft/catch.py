"""The whole catch, from files that may hold its landings and its discards apart.

The codes 2 and 3 are those of the catch in most folders. Beside FLCore's codes for the discards
or for the whole catch, they are those of the landings.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.lowestoft.files import Matrix

_ROUNDING = 0.01
"""Of a year's catch in numbers."""


def settle_catch(matrices: dict[str, Matrix], warnings: list[str]) -> None:
    """Leave the whole catch under `catch_numbers` and `catch_weight`."""
    for kind in ("whole_catch_numbers", "whole_catch_weight", "discard_numbers"):
        # FLCore writes a file for every slot, even one that was never filled.
        if kind in matrices and np.isnan(matrices[kind].values).all():
            warnings.append(f"{matrices.pop(kind).file} holds no value, and is left out.")
    _settle_numbers(matrices, warnings)
    _settle_weights(matrices, warnings)


def _settle_numbers(matrices: dict[str, Matrix], warnings: list[str]) -> None:
    landed, discarded = matrices.get("catch_numbers"), matrices.get("discard_numbers")
    if whole := matrices.pop("whole_catch_numbers", None):
        if landed and discarded and _alike(whole, landed, discarded):
            _check_sum(whole, landed.values + discarded.values, warnings)
    # A landed fraction says that the numbers are those of the whole catch.
    elif landed and discarded and "landed_fraction" not in matrices:
        whole = _added(landed, discarded, warnings)
    else:
        return
    matrices |= {"catch_numbers": whole} | ({"landings_numbers": landed} if landed else {})


def _settle_weights(matrices: dict[str, Matrix], warnings: list[str]) -> None:
    landed = matrices.get("catch_weight")
    whole = matrices.pop("whole_catch_weight", None)
    if landed and not whole and "landings_numbers" in matrices:
        whole = _mean_weight(matrices)
        warnings.append(
            f"No file has the weights of the whole catch (code 26), so those of {landed.file} are "
            + ("averaged with the discards', by their numbers." if whole else "used for all of it.")
        )
    if whole:
        matrices["catch_weight"] = whole
        if landed:
            matrices.setdefault("landings_weight", landed)


def _alike(*matrices: Matrix) -> bool:
    return len({(each.years, each.ages) for each in matrices}) == 1


def _combined(first: Matrix, second: Matrix, values: np.ndarray) -> Matrix:
    return replace(first, file=f"{first.file} and {Path(second.file).name}", values=values)


def _check_sum(whole: Matrix, parts: np.ndarray, warnings: list[str]) -> None:
    apart = np.nansum(abs(whole.values - parts), 1) > _ROUNDING * np.nansum(whole.values, 1)
    if apart.any():
        warnings.append(
            f"{whole.file}: the catch is not the landings plus the discards in "
            f"{whole.years_where(apart)}. The hypothesis uses the catch."
        )


def _added(landed: Matrix, discarded: Matrix, warnings: list[str]) -> Matrix:
    if not _alike(landed, discarded):
        raise refusal(
            Place(discarded.file),
            f"the discards have other years or ages than {Path(landed.file).name}, so the two "
            "cannot be added. Give them the same, or add a file of the whole catch, with code 25.",
        )
    whole = _combined(landed, discarded, landed.values + discarded.values)
    warnings.append(
        f"{whole.file} are taken for the landings and the discards, and added. If the first is "
        "already the whole catch, make its code 25."
    )
    if (lost := (np.isnan(landed.values) != np.isnan(discarded.values)).any(1)).any():
        warnings.append(
            f"{whole.file}: only one of them has a value for some ages in "
            f"{whole.years_where(lost)}, so the catch is missing there. Write 0 for no fish."
        )
    return whole


def _mean_weight(matrices: dict[str, Matrix]) -> Matrix | None:
    kinds = ("landings_numbers", "discard_numbers", "catch_weight", "discard_weight")
    parts = [matrices[kind] for kind in kinds if kind in matrices]
    if len(parts) < len(kinds) or not _alike(*parts):
        return None
    numbers, weights = np.split(np.array([each.values for each in parts]), 2)
    numbers = np.nan_to_num(numbers)
    with np.errstate(invalid="ignore"):
        mean = np.where(numbers > 0, numbers * weights, 0).sum(0) / numbers.sum(0)
    return _combined(parts[2], parts[3], np.where(numbers.any(0), mean, weights[0]))
