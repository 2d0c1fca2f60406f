"""Lowestoft (ICES) input files, as tidy tables and a hypothesis to start from."""

import math
from pathlib import Path

from spatial_stock.importers.imported import Imported
from spatial_stock.importers.lowestoft.assessment import LowestoftAssessment
from spatial_stock.importers.lowestoft.files import Matrix
from spatial_stock.importers.lowestoft.folder import read_folder
from spatial_stock.importers.lowestoft.template import hypothesis_text


def read(source: Path) -> Imported:
    """From a folder or an index file."""
    warnings: list[str] = []
    stock = read_folder(source, warnings)
    assessment = LowestoftAssessment.of(stock, warnings)
    title = f"{source.resolve().stem}, from Lowestoft files"
    hypothesis, tables = hypothesis_text(assessment, title), {}
    matrices = {**stock.matrices, **{name: one.index for name, one in assessment.surveys.items()}}
    for name, matrix in matrices.items():
        header = "index" if name in assessment.surveys else name
        observed = name == "catch_numbers" or name in assessment.surveys
        tables[f"{name}.csv"] = _tidy(
            matrix, header, assessment.ages[-1], "NA" if observed else None
        )
    summary = {
        "sources": {f"{name}.csv": Path(matrix.file).name for name, matrix in matrices.items()},
        "years": [assessment.years[0], assessment.years[-1]],
        "ages": [assessment.ages[0], assessment.ages[-1]],
        "surveys": [survey.index.title for survey in assessment.surveys.values()],
    }
    return Imported(title, hypothesis, tables, summary, warnings)


def _tidy(matrix: Matrix, header: str, oldest: int, missing: str | None) -> str:
    """With no word for `missing`, such a cell has no row: only observations may hold one."""
    by_age = header not in ("landings", "discards", "whole_catch") and matrix.ages.start >= 0
    ages = [f"{age}{'+' * (age == oldest == matrix.ages[-1])}," for age in matrix.ages]
    lines = [f"year,{'age,' * by_age}{header}"]
    for year, row in zip(matrix.years, matrix.values.tolist(), strict=True):
        for age, value in zip(ages if by_age else [""], row, strict=False):
            if cell := missing if math.isnan(value) else repr(value):
                lines.append(f"{year},{age}{cell}")
    return "\n".join(lines) + "\n"
