"""Compare hypotheses about the spatial structure of fish stocks.

    import spatial_stock as ss

    ss.compare(["one-stock.yaml", "two-stock.yaml"]).table

The names in `__all__` are the public interface. Each is imported at its first use, so that
importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spatial_stock.version import __version__

if TYPE_CHECKING:
    from spatial_stock.commands.bundle import init, list_bundled
    from spatial_stock.commands.check import check
    from spatial_stock.commands.compare import compare
    from spatial_stock.commands.diagnose import diagnose
    from spatial_stock.commands.fit import fit
    from spatial_stock.commands.importing import import_lowestoft
    from spatial_stock.commands.inputs import from_graph, load
    from spatial_stock.commands.power import power
    from spatial_stock.commands.project import project
    from spatial_stock.commands.reference_points import reference_points
    from spatial_stock.commands.report import plot, plot_names, plot_table, write_report
    from spatial_stock.commands.robustness import robustness
    from spatial_stock.commands.run import run
    from spatial_stock.commands.sample import sample
    from spatial_stock.commands.simulate import simulate
    from spatial_stock.commands.survey_bias import survey_bias
    from spatial_stock.commands.tune import tune
    from spatial_stock.faults import InputError
    from spatial_stock.hypothesis.hypothesis import Hypothesis
    from spatial_stock.results.advice import Projection, ReferencePoints, Tuning
    from spatial_stock.results.comparison import Comparison
    from spatial_stock.results.diagnosis import Diagnosis
    from spatial_stock.results.opening import open_result
    from spatial_stock.results.points import Check, Fit, Run
    from spatial_stock.results.posterior import Posterior
    from spatial_stock.results.power import Power
    from spatial_stock.results.result import Result
    from spatial_stock.results.robustness import Robustness
    from spatial_stock.results.simulation import Simulation
    from spatial_stock.results.survey_bias import SurveyBias

_HOMES = {
    "Check": "results.points",
    "Comparison": "results.comparison",
    "Diagnosis": "results.diagnosis",
    "Fit": "results.points",
    "Hypothesis": "hypothesis.hypothesis",
    "InputError": "faults",
    "Posterior": "results.posterior",
    "Power": "results.power",
    "Projection": "results.advice",
    "ReferencePoints": "results.advice",
    "Result": "results.result",
    "Robustness": "results.robustness",
    "Run": "results.points",
    "Simulation": "results.simulation",
    "SurveyBias": "results.survey_bias",
    "Tuning": "results.advice",
    "check": "commands.check",
    "compare": "commands.compare",
    "diagnose": "commands.diagnose",
    "fit": "commands.fit",
    "from_graph": "commands.inputs",
    "import_lowestoft": "commands.importing",
    "init": "commands.bundle",
    "list_bundled": "commands.bundle",
    "load": "commands.inputs",
    "open_result": "results.opening",
    "plot": "commands.report",
    "plot_names": "commands.report",
    "plot_table": "commands.report",
    "power": "commands.power",
    "project": "commands.project",
    "reference_points": "commands.reference_points",
    "robustness": "commands.robustness",
    "run": "commands.run",
    "sample": "commands.sample",
    "simulate": "commands.simulate",
    "survey_bias": "commands.survey_bias",
    "tune": "commands.tune",
    "write_report": "commands.report",
}

__all__ = [
    "Check",
    "Comparison",
    "Diagnosis",
    "Fit",
    "Hypothesis",
    "InputError",
    "Posterior",
    "Power",
    "Projection",
    "ReferencePoints",
    "Result",
    "Robustness",
    "Run",
    "Simulation",
    "SurveyBias",
    "Tuning",
    "__version__",
    "check",
    "compare",
    "diagnose",
    "fit",
    "from_graph",
    "import_lowestoft",
    "init",
    "list_bundled",
    "load",
    "open_result",
    "plot",
    "plot_names",
    "plot_table",
    "power",
    "project",
    "reference_points",
    "robustness",
    "run",
    "sample",
    "simulate",
    "survey_bias",
    "tune",
    "write_report",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # Type checkers would take any misspelt name for valid.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
