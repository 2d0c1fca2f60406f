"""`starter.ss`: the names of the other files, and the few settings that bear on the model."""

from pathlib import Path
from typing import NamedTuple

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.ss3.files.words import Words, through


class Starter(NamedTuple):
    data: tuple[str, Place]
    control: tuple[str, Place]
    starts_from_estimates: bool
    last_phase: int
    years_dropped: int
    """From the end of the data, in a retrospective run."""
    fishing_ages: tuple[int, int] | None


def read_starter(path: Path) -> Starter:
    words = Words(path)
    data = words.word("the name of the data file"), words.place
    control = words.word("the name of the control file"), words.place
    from_estimates = words.flag("the source of initial values")
    words.number("the screen display")
    if words.count("the report's detail", most=3) == 3:
        while words.number("the list of reports") != -999:
            pass
    words.skip(6, "a setting for the output")
    last_phase = words.whole("the last phase of estimation")
    words.skip(5, "a setting for MCMC, jitter or standard errors")
    words.skip(words.count("the number of years with standard errors") + 1, "a year or tolerance")
    dropped = -words.code("the retrospective year", through(-1000, 0))
    words.skip(4, "a setting for reported ratios")
    ages = None
    if words.count("the units of reported F", most=5) >= 4:
        ages = words.whole("the first age of reported F"), words.whole("the last age of reported F")
    # Later releases add settings here, all of them about reports.
    while (last := words.number("the closing 3.30")) != 3.3:
        if last == 999 and not words:
            raise refusal(
                words.place,
                "this is a starter file of version 3.24. Convert the model with ss_trans first.",
            )
    return Starter(data, control, from_estimates, last_phase, dropped, ages)
