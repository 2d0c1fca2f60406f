"""Compare hypotheses about the spatial structure of fish stocks.

    import spatial_stock as ss

    ss.compare(["one-stock.yaml", "two-stock.yaml"]).table

The names in `__all__` are the public interface. Each is imported at its first use, so that
importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spatial_stock.version import __version__ as __version__

if TYPE_CHECKING:  # `name as name` tells a type checker that the name is public.
    from spatial_stock.commands.advise import advise as advise
    from spatial_stock.commands.bundle import init as init
    from spatial_stock.commands.bundle import list_bundled as list_bundled
    from spatial_stock.commands.check import check as check
    from spatial_stock.commands.compare import compare as compare
    from spatial_stock.commands.diagnose import diagnose as diagnose
    from spatial_stock.commands.fit import fit as fit
    from spatial_stock.commands.importing import import_asap as import_asap
    from spatial_stock.commands.importing import import_lowestoft as import_lowestoft
    from spatial_stock.commands.importing import import_ss3 as import_ss3
    from spatial_stock.commands.inputs import from_graph as from_graph
    from spatial_stock.commands.inputs import load as load
    from spatial_stock.commands.power import power as power
    from spatial_stock.commands.project import project as project
    from spatial_stock.commands.reference_points import reference_points as reference_points
    from spatial_stock.commands.report import plot as plot
    from spatial_stock.commands.report import plot_names as plot_names
    from spatial_stock.commands.report import plot_table as plot_table
    from spatial_stock.commands.report import write_report as write_report
    from spatial_stock.commands.robustness import robustness as robustness
    from spatial_stock.commands.run import run as run
    from spatial_stock.commands.sample import sample as sample
    from spatial_stock.commands.simulate import simulate as simulate
    from spatial_stock.commands.survey_bias import survey_bias as survey_bias
    from spatial_stock.commands.tune import tune as tune
    from spatial_stock.faults import InputError as InputError
    from spatial_stock.hypothesis.hypothesis import Hypothesis as Hypothesis
    from spatial_stock.results.advice import CatchOptions as CatchOptions
    from spatial_stock.results.advice import Projection as Projection
    from spatial_stock.results.advice import ReferencePoints as ReferencePoints
    from spatial_stock.results.advice import Tuning as Tuning
    from spatial_stock.results.comparison import Comparison as Comparison
    from spatial_stock.results.diagnosis import Diagnosis as Diagnosis
    from spatial_stock.results.opening import open_result as open_result
    from spatial_stock.results.points import Check as Check
    from spatial_stock.results.points import Fit as Fit
    from spatial_stock.results.points import Run as Run
    from spatial_stock.results.posterior import Posterior as Posterior
    from spatial_stock.results.power import Power as Power
    from spatial_stock.results.result import Result as Result
    from spatial_stock.results.robustness import Robustness as Robustness
    from spatial_stock.results.simulation import Simulation as Simulation
    from spatial_stock.results.survey_bias import SurveyBias as SurveyBias

_NAMES = {
    "commands.advise": ["advise"],
    "commands.bundle": ["init", "list_bundled"],
    "commands.check": ["check"],
    "commands.compare": ["compare"],
    "commands.diagnose": ["diagnose"],
    "commands.fit": ["fit"],
    "commands.importing": ["import_asap", "import_lowestoft", "import_ss3"],
    "commands.inputs": ["from_graph", "load"],
    "commands.power": ["power"],
    "commands.project": ["project"],
    "commands.reference_points": ["reference_points"],
    "commands.report": ["plot", "plot_names", "plot_table", "write_report"],
    "commands.robustness": ["robustness"],
    "commands.run": ["run"],
    "commands.sample": ["sample"],
    "commands.simulate": ["simulate"],
    "commands.survey_bias": ["survey_bias"],
    "commands.tune": ["tune"],
    "faults": ["InputError"],
    "hypothesis.hypothesis": ["Hypothesis"],
    "results.advice": ["CatchOptions", "Projection", "ReferencePoints", "Tuning"],
    "results.comparison": ["Comparison"],
    "results.diagnosis": ["Diagnosis"],
    "results.opening": ["open_result"],
    "results.points": ["Check", "Fit", "Run"],
    "results.posterior": ["Posterior"],
    "results.power": ["Power"],
    "results.result": ["Result"],
    "results.robustness": ["Robustness"],
    "results.simulation": ["Simulation"],
    "results.survey_bias": ["SurveyBias"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted([*_HOMES, "__version__"])


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # Type checkers would take any misspelt name for valid.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
