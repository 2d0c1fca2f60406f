"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

HYPOTHESIS = "A hypothesis file, a bundled name from `list`, or a result folder."

Hypothesis = Annotated[str, Argument(metavar="HYP", help=HYPOTHESIS)]
Data = Annotated[
    Path | None, Option(metavar="DIR", help="Tables found here replace those of the same name.")
]
Fix = Annotated[
    Path | None, Option(metavar="FILE", help="Hold the parameters in this values file.")
]
Values = Annotated[
    Path | None, Option(metavar="FILE", help="A values file (JSON or YAML), or a result folder.")
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The result folder; by default a new one in results/.")
]
OptionalOut = Annotated[Path | None, Option(metavar="DIR", help="Also write a result folder.")]
Force = Annotated[bool, Option("--force", help="Replace an earlier result at --out.")]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Workers = Annotated[int | None, Option(metavar="N", help="The cores to use; by default all.")]
# Where these change nothing they are still taken, so that a script can pass the same to all.
IdleSeed = Annotated[int, Option(hidden=True)]
IdleWorkers = Annotated[int | None, Option(hidden=True, min=1)]

Method = Annotated[str, Option(metavar="auto|sir|nuts|smc", help="auto chooses, and says why.")]
Draws = Annotated[
    int | None,
    Option(metavar="N", help="The size of the final sample; by default, until it is large enough."),
]
Proposal = Annotated[
    str | None, Option(metavar="triangular|t", help="SIR's proposal; by default triangular.")
]
Chains = Annotated[int | None, Option(metavar="N", help="NUTS's chains; by default 4.")]
Warmup = Annotated[int | None, Option(metavar="N", help="NUTS's warm-up, for each chain.")]
Screening = Annotated[
    bool, Option("--screen", help="Rank quickly, by the Laplace approximation to each evidence.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this dask.distributed cluster.")
]
Resume = Annotated[bool, Option("--resume", help="Carry on with a run that was stopped.")]
