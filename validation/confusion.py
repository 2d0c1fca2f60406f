"""The confusion table: simulated data from each structure, through the whole ladder.

    python -m validation.confusion FOLDER [PART PARTS]

Each data set leaves one line in the folder, and one that has a line is not run again. Processes
that are given parts 1 to PARTS share the work. Each ends by printing the table of all the lines.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import spatial_stock as ss
from spatial_stock.structures.kinds import MEANINGS, PARTED
from tests.structures import shore

DATASETS = 20


def trial(truth, seed):
    """Three areas in a row. Where there are two stocks, the boundary alternates between links."""
    link, began = seed % 2 if truth in PARTED else None, time.process_time()
    stocks = {None: (0, 0, 0), 0: (0, 1, 1), 1: (0, 0, 1)}[link]
    with TemporaryDirectory() as folder:
        file = shore.write(Path(folder), truth, stocks, seed=seed)
        result = ss.compare(file, structures=True, workers=1)
    return {
        "simulated": truth,
        "seed": seed,
        "link": link,
        "structures": {k["structure"]: k["probability"] for k in result.summary["structures"]},
        "boundaries": [each["probability"] for each in result.summary["boundary_map"]],
        "failed_checks": result.failed_checks,
        "warnings": result.warnings,
        "cpu_seconds": round(time.process_time() - began, 1),
    }


def lines_in(folder):
    files = sorted(folder.glob("confusion-*.json"))
    return [json.loads(file.read_text()) for file in files]


def run(folder, truths=tuple(MEANINGS), part=1, parts=1):
    folder.mkdir(parents=True, exist_ok=True)
    for seed in range(part - 1, DATASETS, parts):
        for truth in truths:
            if not (file := folder / f"confusion-{truth}-{seed}.json").exists():
                print(line := json.dumps(trial(truth, seed)), flush=True)
                (partial := file.with_suffix(".partial")).write_text(f"{line}\n")
                partial.replace(file)


def table_of(lines):
    """For each truth, the number of data sets of which each thing is true."""
    rows = [
        {
            "Simulated from": line["simulated"],
            "Data sets": 1,
            **{kind: kind == max(found, key=found.get) for kind in MEANINGS},
            "A boundary passes 0.9": max(links) > 0.9,
            "A false one does": any(p > 0.9 for at, p in enumerate(links) if at != line["link"]),
            "The true one is highest": links.index(max(links)) == line["link"],
            "A check failed": bool(line["failed_checks"]),
        }
        for line in lines
        for found, links in [(line["structures"], line["boundaries"])]
    ]
    counts = pd.DataFrame(rows).groupby("Simulated from").sum()
    return counts.loc[[kind for kind in MEANINGS if kind in counts.index]]


def markdown_of(table):
    rows = [
        [table.index.name, *table.columns],
        ["---", *["--:"] * table.shape[1]],
        *table.itertuples(),
    ]
    cells = ([f"`{cell}`" if cell in MEANINGS else str(cell) for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


if __name__ == "__main__":
    trials = Path(sys.argv[1])
    run(trials, tuple(MEANINGS), *map(int, sys.argv[2:]))
    done = lines_in(trials)
    print(markdown_of(table_of(done)))
    print(f"A ladder took {pd.Series([d['cpu_seconds'] for d in done]).mean():.0f} CPU seconds.")
