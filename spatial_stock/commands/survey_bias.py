"""`survey-bias`: a prior for a survey's bias, from ranges for its sources of error."""

from spatial_stock.commands.inputs import Location
from spatial_stock.faults import require_seed
from spatial_stock.observations import survey_bias as calculation
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of
from spatial_stock.results.survey_bias import SurveyBias


def survey_bias(
    table: Location,
    *,
    draws: int | None = None,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
) -> SurveyBias:
    """Build a prior for a survey's bias from a `table` of ranges for its sources of error.

    Each range is a trapezium distribution. They are combined over `draws`, by default a million.
    """
    import pandas as pd

    require_seed(seed)
    with Destination(out, force=force) as destination:
        draws = calculation.DRAWS if draws is None else draws
        fields = calculation.survey_bias(table, seed=seed, draws=draws)
        warnings = fields.pop("warnings")
        repeat = ["errors.csv", "--seed", seed, "--draws", draws]
        summary = summary_of("survey-bias", fields, seed=seed, repeat=repeat, warnings=warnings)
        tables = {"errors": pd.DataFrame(fields["errors"])}
        return destination.keep(SurveyBias(summary=summary, tables=tables))
