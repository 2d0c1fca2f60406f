"""Whether one model fits: the diagnostics, in the order in which they are run and shown."""

from collections.abc import Callable

from spatial_stock.diagnostics import (
    compositions,
    hindcast,
    information,
    jitter,
    predictive,
    profiles,
    residuals,
    retrospective,
)
from spatial_stock.diagnostics.findings import NOT_RUN, Diagnostic, Finding, Options
from spatial_stock.diagnostics.peels import Peel
from spatial_stock.fitting.fitted import FittedModel

_MISFIT = "the model does not describe the data, so its errors and its evidence are too sure"
_DRIFT = "something has changed in the last years that the model lacks"
_OVERWEIGHT = "some compositions count for more than they are worth"
_CONFLICT = "the sources disagree, so the estimate depends on their weights"
_UNINFORMED = "part of the answer comes from the priors alone"
_NO_PEEL = Finding(NOT_RUN, "No peel could be fitted.")


def _of_peels(name: str, judge: Callable[[FittedModel, list[Peel]], Finding]) -> Diagnostic:
    def run(fitted: FittedModel, options: Options) -> Finding:
        peels, failures = options.peels()
        finding = judge(fitted, peels) if len(peels) > 1 else _NO_PEEL
        return finding._replace(failed_checks=tuple(failures))

    return Diagnostic(name, _DRIFT, run)


DIAGNOSTICS = (
    Diagnostic("residuals", _MISFIT, residuals.residuals),
    Diagnostic("compositions", _MISFIT, compositions.one_step_ahead),
    Diagnostic("predictive", _MISFIT, predictive.predictive_checks),
    Diagnostic("sample-sizes", _OVERWEIGHT, compositions.sample_sizes),
    _of_peels("retrospective", retrospective.retrospective),
    _of_peels("hindcast", hindcast.hindcast),
    Diagnostic("jitter", "the fit depends on where the search begins", jitter.jitter),
    Diagnostic("profiles", _CONFLICT, profiles.profiles),
    Diagnostic("information", _UNINFORMED, information.information),
)
