"""`wtatage.ss`: weights and fecundity at age, given and not calculated."""

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.ss3.files.data import Data
from spatial_stock.importers.ss3.files.words import Words, through

FECUNDITY, AT_START = -2, 0
"""The "fleets" of the rows that belong to none."""


class Weights:
    def __init__(self, words: Words, data: Data) -> None:
        self._file = words.name
        self._rows: dict[tuple[int, ...], tuple[float, ...]] = {}
        oldest = words.count("the oldest age", 1, 1000)
        for row in words.listed(7 + oldest, "a row of weights"):
            year = row.whole(0, "the year")
            kind = [row.whole(i, "the season, sex, pattern or settlement") for i in (1, 2, 3, 4)]
            fleet = row.whole(5, "the fleet", through(FECUNDITY, 1000))
            row.require(min(row.values[6:]) >= 0, "a weight cannot be negative.")
            by_age = tuple(row.values[6 + min(age, oldest)] for age in through(0, data.oldest))
            # A negative year holds from that year on.
            for each in [year] if year >= 0 else through(max(-year, data.years[0]), data.years[-1]):
                self._rows[fleet, each, *kind] = by_age

    def of(self, fleet: int, year: int, season: int, *kind: int) -> tuple[float, ...]:
        """By age. `kind` is the sex, the growth pattern and the time of settlement."""
        if (fleet, year, season, *kind) not in self._rows:
            raise refusal(
                Place(self._file),
                f"there is no row for year {year}, season {season}, sex {kind[0]}, growth pattern "
                f"{kind[1]}, settlement {kind[2]} and fleet {fleet}. Add one.",
            )
        return self._rows[fleet, year, season, *kind]
