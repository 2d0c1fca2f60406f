"""Lowestoft (ICES) input files, as tidy tables and a hypothesis to start from."""

import math
from itertools import zip_longest
from pathlib import Path

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.importers.areas import area_names
from spatial_stock.importers.imported import Imported
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.lowestoft.assessment import LowestoftAssessment
from spatial_stock.importers.lowestoft.files import Matrix
from spatial_stock.importers.lowestoft.fleets import FleetCatch
from spatial_stock.importers.lowestoft.folder import LowestoftStock, read_folder
from spatial_stock.importers.lowestoft.template import document_of
from spatial_stock.importers.writing import hypothesis_text, span


def read(sources: list[Path], lacking: Lacking) -> Imported:
    """From folders or index files. Each of several becomes a stock in an area of its own."""
    warnings, faults, stocks = list[str](), Faults(), []
    areas = area_names(sources)
    for source in sources:
        with faults.collecting():
            stocks.append(read_folder(source, warnings))
    faults.raise_any()
    _narrow_to_shared(stocks, lacking)
    assessments, tables, files = [], {}, {}
    for stock, area in zip_longest(stocks, areas):
        assessments.append(assessment := LowestoftAssessment.of(stock, area, warnings))
        for name, header, matrix in _matrices(stock, assessment):
            file = f"{assessment.named(name)}.csv"
            missing = "NA" if header in ("catch_numbers", "index") else None
            tables[file] = _tidy(matrix, header, assessment.ages[-1], missing)
            files[file] = Path(matrix.file).name
    title = f"{' and '.join(areas) or sources[0].resolve().stem}, from Lowestoft files"
    summary = {
        "sources": files,
        "years": [assessment.years[0], assessment.years[-1]],
        "ages": [assessment.ages[0], assessment.ages[-1]],
        "areas": areas,
        "fleets": [each.named(name) for each in assessments for name in each.fleets],
        "surveys": [one.index.title for each in assessments for one in each.surveys.values()],
    }
    text = hypothesis_text(document_of(assessments, title))
    return Imported(title, text, tables, summary, list(dict.fromkeys(warnings)))


def _narrow_to_shared(stocks: list[LowestoftStock], lacking: Lacking) -> None:
    """A hypothesis has one range of years, and one of ages."""
    catches, shared = [stock.matrices["catch_numbers"] for stock in stocks], {}
    for axis, instead in (("years", "only"), ("ages", "with older fish in the plus group, only")):
        ranges = [getattr(catch, axis) for catch in catches]
        shared[axis] = common = range(max(r.start for r in ranges), min(r.stop for r in ranges))
        for catch, own in zip(catches, ranges, strict=True):
            if own != common and len(common) < 2:
                message = f"the areas share fewer than two {axis}. Import them one at a time."
                raise refusal(Place(catch.file), message)
            if own != common:
                feature = f"{axis} that another area lacks ({span(own)})"
                lacking.add(Place(catch.file), feature, f"{instead} {span(common)} are used")
    for stock, catch in zip(stocks, catches, strict=True):
        stock.matrices["catch_numbers"] = FleetCatch(catch, None).within(**shared).numbers


def _matrices(
    stock: LowestoftStock, assessment: LowestoftAssessment
) -> list[tuple[str, str, Matrix]]:
    """Each with its name and the header of its values."""
    found = [(name, name, matrix) for name, matrix in stock.matrices.items()]
    for name, fleet in assessment.fleets.items():
        own = zip(("catch_numbers", "catch_weight"), fleet, strict=True)
        found += [(f"{name}_{kind}", kind, matrix) for kind, matrix in own if matrix]
    return found + [(name, "index", one.index) for name, one in assessment.surveys.items()]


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
