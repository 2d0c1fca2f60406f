"""`run` and `fit`."""

from typing import TYPE_CHECKING

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import execute, result_folder
from spatial_stock.cli.screen import Screen, present
from spatial_stock.results.wording import number_text

if TYPE_CHECKING:
    import pandas as pd


def run(
    hypothesis: options.Hypothesis,
    values: options.Values = None,
    data: options.Data = None,
    fix: options.Fix = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    seed: options.IdleSeed = 1,
    workers: options.IdleWorkers = None,
) -> None:
    """Run the dynamics and the likelihood at given values."""
    out = result_folder(out, "run", [hypothesis])
    result = ss.run(hypothesis, values, data=data, fix=fix, seed=seed, out=out, force=force)
    present(result, json, _show_run, no_report)


def fit(
    hypothesis: options.Hypothesis,
    data: options.Data = None,
    fix: options.Fix = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    seed: options.Seed = 1,
    workers: options.Workers = None,
) -> None:
    """Find the posterior mode, with standard errors."""
    execute("fit", [hypothesis], _show_fit, locals())


def _show_run(screen: Screen, result: "ss.Run") -> None:
    screen.heading(result.summary)
    _show_density(screen, result)


def _show_fit(screen: Screen, result: "ss.Fit") -> None:
    from spatial_stock.results.points import modes_as_shown

    screen.heading(result.summary)
    headers = {"value": "Mode", "standard_error": "Standard error"}
    show_parameters(screen, modes_as_shown(result), headers)
    _show_density(screen, result)


def _show_density(screen: Screen, result: "ss.Run") -> None:
    summary = result.summary
    terms = [(f"likelihood of {name}", term) for name, term in summary["log_likelihood"].items()]
    terms += [(key, summary[f"log_{key}"]) for key in ("prior", "penalty", "posterior")]
    if "log_marginal_posterior" in summary:
        terms.append(
            ("posterior, random effects integrated out", summary["log_marginal_posterior"])
        )
    screen.table(["Term", ">Log density"], [(key, number_text(at, ".4f")) for key, at in terms])
    show_biomass(screen, "Spawning biomass", summary["spawning_biomass"])


def show_biomass(screen: Screen, label: str, by_year: dict[str, float]) -> None:
    ends = dict.fromkeys([next(iter(by_year)), next(reversed(by_year))])
    screen.line()
    screen.line(f"{label}: {'; '.join(f'{number_text(by_year[y])} in {y}' for y in ends)}.")


def show_parameters(screen: Screen, table: "pd.DataFrame", headers: dict[str, str]) -> None:
    """Scalars come first and long series last, since the end of a long table is left out."""
    from spatial_stock.tables.writer import cell_names

    if len(table):
        sizes = table["parameter"].map(table["parameter"].value_counts())
        table = table.iloc[sizes.to_numpy().argsort(kind="stable")]
        cells = zip(
            cell_names(table, next(iter(headers))), table[[*headers]].to_numpy(), strict=True
        )
        rows = [[cell, *(number_text(n, ",.4g") for n in numbers)] for cell, numbers in cells]
        screen.table(["Parameter", *(f">{header}" for header in headers.values())], rows)
