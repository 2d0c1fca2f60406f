"""Projections and catch options, against the fit or the comparison that they start from."""

from __future__ import annotations

from pathlib import Path

from benchmarks.measuring import MAIN_JOB, SPATIAL_STOCK, Row, command

IBERIAN_RULE = """\
format: 1
surveys:
  acoustic: {observation: acoustic_biomass, survey: portugal-spring}
quotas:
  catch: {rule: "0.2 * at(acoustic, year=year - 1)", largest_cut: 0.2, maximum: 200}
"""


def measure(scratch: Path) -> list[Row]:
    rule = scratch / "iberian-rule.yaml"
    rule.write_text(IBERIAN_RULE)
    joint = ["south-africa/sardine-2004", "south-africa/anchovy-simulated"]
    return [
        _against_the_fit(scratch, joint, "--procedure", "sardine-anchovy", "--start", 2003),
        _against_the_fit(scratch, ["iberia/one-stock"], "--procedure", rule),
        against_the_main_job(scratch),
    ]


def against_the_main_job(scratch: Path) -> Row:
    """Whole commands on two cores, each with its report."""
    folder = scratch / "compared"
    comparing, advising = (
        command(*SPATIAL_STOCK, *words, cores=2, cache=scratch / "for-advice").seconds
        for words in (
            (*MAIN_JOB, "--out", folder),
            ("advise", folder, "--out", scratch / "advised"),
        )
    )
    source = f"{advising:.1f} s; {comparing:.1f} s"
    return Row("`advise` against the main job", advising / comparing, source)


def _against_the_fit(scratch: Path, hypotheses: list[str], *options: object) -> Row:
    """Whole commands on one core, with nothing compiled beforehand."""
    folders, cache = [scratch / f"fit-{Path(name).name}" for name in hypotheses], scratch / "cold"
    fitting = sum(
        command(*SPATIAL_STOCK, "fit", name, "--out", folder, "--force", cache=cache).seconds
        for name, folder in zip(hypotheses, folders, strict=True)
    )
    options += "--years", 20, "--runs", 10_000, "--out", scratch / "projection", "--force"
    projecting = command(*SPATIAL_STOCK, "project", *folders, *options).seconds
    return Row(
        f"10,000 closed-loop runs against the fit: {' with '.join(hypotheses)}",
        projecting / fitting,
        f"{projecting:.1f} s; the fit {fitting:.1f} s",
    )
