"""`robustness`."""

from typing import Annotated

from typer import Argument, Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import execute
from spatial_stock.cli.screen import Screen
from spatial_stock.results.wording import number_text

SetFile = Annotated[str, Argument(metavar="SET", help="A set file, or a bundled set from `list`.")]
Hypotheses = Annotated[
    list[str] | None,
    Argument(metavar="[HYP]...", help="In place of its base. Of several, does the winner change?"),
]
Evidence = Annotated[
    bool | None,
    Option(help="Sample the variants that have the base's data; by default, if it is small."),
]

VARIANTS_ABREAST = 6


def robustness(
    set_file: SetFile,
    hypotheses: Hypotheses = None,
    evidence: Evidence = None,
    screen: options.Screening = False,
    data: options.Data = None,
    fix: options.Fix = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Fit every variant of a set, and put the answers side by side."""
    execute("robustness", [set_file, *(hypotheses or ())], _show, locals())


def _show(screen: Screen, result: "ss.Robustness") -> None:
    from spatial_stock.results.robustness import WINNER_HEADERS, winner_rows

    screen.heading(result.summary)
    entries = result.variants
    rows = [
        [e["name"], e["title"], *("yes" if e[key] else "no" for key in ("converged", "comparable"))]
        for e in entries
    ]
    screen.table(["Variant", "Change", "Converged", "Comparable"], rows, len(rows))
    names = [entry["name"] for entry in entries]
    for first in range(0, len(names), VARIANTS_ABREAST):
        abreast = names[first : first + VARIANTS_ABREAST]
        rows = [
            [
                f"log likelihood of {quantity}" if kind == "log_likelihood" else quantity,
                *(
                    number_text(value, ",.4g" if kind in ("parameter", "derived") else "z.2f")
                    for value in values
                ),
            ]
            for kind, quantity, *values in result.table[["kind", "quantity", *abreast]].to_numpy()
        ]
        screen.table(["", *(f">{name}" for name in abreast)], rows)
    if not all(entry["comparable"] for entry in entries):
        screen.line()
        screen.prose(
            "A variant that is not comparable has other data than the base, or an improper "
            "density, and so no Bayes factor. summary.json gives the reason for each."
        )
    if winners := winner_rows(result.summary):
        screen.table([">" * (at == 2) + text for at, text in enumerate(WINNER_HEADERS)], winners)
        screen.line()
        for each in (own for own in result.summary["winners"] if own["why_no_winner"]):
            screen.prose(f"Under {each['variant']}: {each['why_no_winner']}")
        screen.prose(result.summary["verdict"], "bold")
