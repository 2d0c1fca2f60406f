"""`sample`."""

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import execute
from spatial_stock.cli.points import show_biomass, show_parameters
from spatial_stock.cli.screen import Screen
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import counted, error_text, number_text


def sample(
    hypothesis: options.Hypothesis,
    method: options.Method = "auto",
    draws: options.Draws = None,
    proposal: options.Proposal = None,
    chains: options.Chains = None,
    warmup: options.Warmup = None,
    data: options.Data = None,
    fix: options.Fix = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    resume: options.Resume = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Draw from the posterior of a hypothesis."""
    execute("sample", [hypothesis], _show, locals())


def _show(screen: Screen, result: "ss.Posterior") -> None:
    summary = result.summary
    screen.heading(summary)
    columns = {"mean": "Mean", "sd": "Sd", "q025": "2.5%", "median": "Median", "q975": "97.5%"}
    show_parameters(screen, result.table, columns)
    show_biomass(screen, "Median spawning biomass", summary["spawning_biomass"])
    screen.line()
    screen.prose(f"Sampled by {method_text(summary)}.")
    screen.prose(
        f"{summary['draws']:,} draws, worth {number_text(summary['effective_draws'], ',.0f')} "
        f"independent ones; {_health(summary)}."
    )
    if result.log_evidence is None:
        screen.line(
            "There is no evidence, because the prior is improper or a catchability profiled."
        )
    else:
        screen.line(f"Log evidence: {evidence_text(summary)}.")
    for check in summary.get("cross_checks", ()):
        bound = ", which may err low," * check["lower_bound"]
        screen.prose(f"As a check, {check['method']}{bound} gives {evidence_text(check)}.")
    if len(peaks := summary.get("peaks", ())) > 1:
        screen.prose(
            f"The draws cover {len(peaks)} peaks; the largest holds {peaks[0]['share']:.0%}."
        )


def method_text(summary: Summary) -> str:
    bridged = "chains" in summary and summary["log_evidence"] is not None
    name = summary["method"].upper() + (" with bridge sampling" if bridged else "")
    return f"{name}, because {summary['method_reason']}"


def evidence_text(summary: Summary) -> str:
    evidence, error = summary["log_evidence"], summary["log_evidence_se"]
    return f"{number_text(evidence, '.3f')} +/- {error_text(error, 3)}"


def _health(summary: Summary) -> str:
    if "pareto_k" in summary:
        return f"Pareto k {number_text(summary['pareto_k'], '.2f')}"
    if "particles" in summary:
        return f"{summary['particles']:,} particles, tempered in {summary['stages']} stages"
    tests = [
        name.replace("_", "-").title()
        + (f" {test['passed']} of {test['of']}" if test["of"] else " not run (too few draws)")
        for name, test in summary["convergence_tests"].items()
    ]
    return (
        f"R-hat at most {number_text(summary['max_r_hat'], '.3f')}; "
        f"{counted(summary['divergences'], 'divergence')}; {summary['gradients']:,} gradients. "
        f"Parameters that pass each test: {', '.join(tests)}"
    )
