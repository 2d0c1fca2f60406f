"""The summary of a survey's sources of error."""

from spatial_stock.results.result import Result


class SurveyBias(Result):
    """The bias of a survey, on the log and the natural scale."""

    @property
    def prior(self) -> str:
        """A parameter's entry, ready to paste into a hypothesis file."""
        return self.summary["prior"]

    def _headline(self) -> list[str]:
        return [self.prior]
