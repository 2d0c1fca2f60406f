"""Compile the TMB template, and evaluate it from Python through one R process.

with Tmb() as tmb:
    tmb.log_density(values)  # values[parameter, draw], natural scale, in the order of tmb.names
    tmb.seconds              # CPU time of R's evaluation loop in that call
"""

from __future__ import annotations

import hashlib
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).resolve().parent
TABLES = HERE.parents[1] / "data" / "iberia"
TEMPLATE = HERE / "iberia.cpp"
COMPILE = 'TMB::compile("iberia.cpp", flags = "-O3", safebounds = FALSE, framework = "TMBad")'

YEARS = range(1978, 2004)
NAMES = (
    "mean_recruitment[iberian]",
    *(f"recruitment_deviation[{year}]" for year in YEARS),
    "catchability_spain",
    "catchability_portugal",
    "fishery_slope",
    "early_survey_slope",
    "late_survey_slope",
    "fishery_a50",
    "early_survey_a50",
    "late_survey_a50_shift",
)
OBSERVATIONS = (
    "catch_at_age",
    "catch_total",
    "depm_ssb",
    "depm_split",
    "acoustic_age",
    "acoustic_biomass",
)


class StageProgress(NamedTuple):
    """The parts of the model at one point."""

    log_prior: float
    log_likelihood: dict[str, float]
    spawning_biomass: np.ndarray  # [year]
    numbers: np.ndarray  # [year, step, area, age]


def available() -> bool:
    """Whether R and TMB are installed."""
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True).returncode == 0


class Tmb:
    """The compiled template, as a context manager.

    A `build` folder keeps the library for as long as the template is unchanged; `compile_seconds`
    is then that of the compilation which made it. `evaluation` says whether `log_density` uses
    the "taped" `obj$fn` or the plain "double" evaluation: the one that was faster on entry.
    """

    names = NAMES
    compile_seconds: float
    evaluation: str
    seconds: float

    def __init__(self, build: Path | str | None = None) -> None:
        self._build = build

    def __enter__(self) -> Tmb:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tmb-")))
            build = Path(self._build or self._folder).resolve()
            self.compile_seconds = _compile(build)
            self._r = stack.enter_context(
                subprocess.Popen(
                    ["Rscript", HERE / "serve.R", build / "iberia", TABLES, HERE],
                    cwd=self._folder,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            stack.callback(self._r.terminate)
            self.evaluation = min(("taped", "double"), key=self._best_seconds)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def log_density(self, values: np.ndarray, evaluation: str | None = None) -> np.ndarray:
        """The log posterior, [draw]. With no harvest cap, a stock that collapses may give NaN."""
        return -self._ask(evaluation or self.evaluation, values)[0]

    def gradient(self, values: np.ndarray) -> np.ndarray:
        """The gradient of the log posterior, [parameter, draw]."""
        return -self._ask("gradient", values)

    def report(self, point: np.ndarray) -> StageProgress:
        """What lies behind the log posterior at `point[parameter]`."""
        reply = self._ask("report", point[:, None])[:, 0]
        sizes = np.cumsum([1, len(OBSERVATIONS), len(YEARS)])
        prior, likelihood, spawning_biomass, numbers = np.split(reply, sizes)
        return StageProgress(
            prior.item(),
            dict(zip(OBSERVATIONS, likelihood.tolist(), strict=True)),
            spawning_biomass,
            numbers.reshape(len(YEARS), 4, 6, -1),
        )

    def _best_seconds(self, evaluation: str) -> float:
        point = np.array([8000.0] + [0.0] * len(YEARS) + [0.9] * 8)
        # The draws must differ: a tape skips whatever has not changed since the last call.
        values = np.add.outer(point, np.linspace(0, 0.05, 100))
        rounds = []
        for _ in range(5):
            self._ask(evaluation, values)
            rounds.append(self.seconds)
        return min(rounds)

    def _ask(self, task: str, values: np.ndarray) -> np.ndarray:
        if values.ndim != 2 or len(values) != len(NAMES):
            raise ValueError(f"values must be [{len(NAMES)} parameters, draws], not {values.shape}")
        draws = values.shape[1]
        values.astype(float).T.tofile(self._folder / "request.bin")
        print(task, draws, file=self._r.stdin, flush=True)
        for line in self._r.stdout or ():
            if line.startswith("seconds "):
                self.seconds = float(line.split()[1])
                return np.fromfile(self._folder / "reply.bin").reshape(draws, -1).T
        raise RuntimeError("R stopped; its message is above.")


def _compile(build: Path) -> float:
    """Make the library, unless this very template has been built there. Returns the seconds."""
    digest = hashlib.sha256(TEMPLATE.read_bytes() + COMPILE.encode()).hexdigest()[:16]
    record = build / f"iberia.seconds-{digest}"
    if not record.exists():
        build.mkdir(parents=True, exist_ok=True)
        for stale in build.glob("iberia.seconds-*"):
            stale.unlink()
        shutil.copyfile(TEMPLATE, build / TEMPLATE.name)
        started = time.perf_counter()
        done = subprocess.run(["Rscript", "-e", COMPILE], cwd=build, capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"TMB could not compile {TEMPLATE.name}:\n{done.stderr}")
        record.write_text(str(time.perf_counter() - started))
    return float(record.read_text())
