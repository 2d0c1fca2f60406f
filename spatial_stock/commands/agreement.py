"""How closely an imported hypothesis gives its source's results, at the source's estimates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place
from spatial_stock.hypothesis.files.inheritance import FORMAT, inherit
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.loading import build
from spatial_stock.importers.imported import LikelihoodPart, Output, SourceResults
from spatial_stock.model.labelled import Labelled
from spatial_stock.model.model import Model

_WHY = "Either those results are of other inputs, or the hypothesis is not the same model."


def agreement_with(
    results: SourceResults, file: Path, values: Mapping[str, Any], warnings: list[str]
) -> dict[str, Any]:
    outputs = {f"compared_{n}": each for n, each in enumerate(results.outputs) if each.values}
    derived = {name: {"of": each.of, "by": list(each.by)} for name, each in outputs.items()}
    keys = {"format": FORMAT, "extends": str(file), "derived": derived}
    faults, lineage = Faults(), list[Path]()
    document = inherit(located(keys, Place(str(file)), Path()), lineage, faults)
    model = Model(build(file.stem, document, None, lineage, faults))
    vector = model.parameters.vector(values)
    log_likelihood, ours = model.evaluate(vector).log_likelihood, model.derived(vector[:, None])
    compared = [_worst_cell(each, ours[name]) for name, each in outputs.items()]
    for output, worst in zip(outputs.values(), compared, strict=True):
        if not worst["largest_difference"] <= output.tolerance:
            warnings.append(
                f"Our {output.name} and that of {results.file} differ by "
                f"{worst['largest_difference']:.2%} at {worst['at']}. {_WHY}"
            )
    return {
        "file": results.file,
        "largest_difference": max((each["largest_difference"] for each in compared), default=None),
        "outputs": compared,
        "likelihoods": [_part(each, log_likelihood, warnings) for each in results.likelihoods],
    }


def _part(
    part: LikelihoodPart, log_likelihood: Mapping[str, float], warnings: list[str]
) -> dict[str, Any]:
    ours = -sum(log_likelihood[name] for name in part.observations) - part.constant
    if abs(ours - part.theirs) > part.tolerance:
        warnings.append(
            f"The negative log likelihood of the {part.name} is {ours:.3f} here, and "
            f"{part.theirs:.3f} in the source's results. {_WHY}"
        )
    return {"name": part.name, "ours": float(ours), "theirs": float(part.theirs)}


def _worst_cell(output: Output, found: Labelled) -> dict[str, Any]:
    """Differences are relative to the source's value, or to ours where that is 0."""
    array = found.array[..., 0].transpose([found.axes.index(axis) for axis in output.by])
    positions = [
        {str(label).rstrip("+"): at for at, label in enumerate(found.labels[found.axes.index(a)])}
        for a in output.by
    ]
    cells, theirs = list(output.values), np.array(list(output.values.values()))
    index = [[own[str(cell[n])] for cell in cells] for n, own in enumerate(positions)]
    ours = np.broadcast_to(array[tuple(index)], theirs.shape)
    differences = abs(ours - theirs) / np.where(theirs, abs(theirs), np.where(ours, abs(ours), 1))
    worst = int(differences.argmax())
    return {
        "name": output.name,
        "cells": len(cells),
        "largest_difference": float(differences[worst]),
        "at": ", ".join(f"{a} {label}" for a, label in zip(output.by, cells[worst], strict=True)),
        "ours": float(ours[worst]),
        "theirs": float(theirs[worst]),
    }
