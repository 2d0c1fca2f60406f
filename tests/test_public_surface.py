"""Users' scripts rely on these names, so a change to any of them has to be deliberate.

After adding to the interface, record it with `python -m tests.test_public_surface`. A line may be
added to the record, or gain an optional argument; none may be taken away.
"""

import ast
import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import spatial_stock as ss
from spatial_stock.cli.app import app
from tests.commands import pond

SAMPLES = Path(__file__).parent / "samples"
RECORD = SAMPLES / "public_surface.txt"
OF_A_HYPOTHESIS = "name title description source simulated graph transitions to_graphml save"
HEADING = "name title description source"
POINT = f"{HEADING} values log_likelihood log_prior log_penalty log_posterior spawning_biomass"
FIELDS = {
    "all": "format software version command seed repeat simulated failed_checks warnings",
    "check": f"{HEADING} years ages steps areas stocks fleets nodes edges estimated parameters "
    "observations tables",
    "run": POINT,
    "fit": f"{POINT} standard_errors converged on_bounds on_thresholds flat",
    "sample": f"{HEADING} method method_reason draws effective_draws log_evidence log_evidence_se "
    "pareto_k pilot_draws diagnostics values spawning_biomass failed_checks warnings",
    "compare": "verdict hypotheses",
    "hypothesis": "folder probability probability_se log_probability prior_probability",
    "simulate": f"{HEADING} values spawning_biomass tables",
}


def signature(function):
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    return str(inspect.Signature(bare))


def python_names():
    for name in ss.__all__:
        thing = getattr(ss, name)
        yield f"ss.{name}{signature(thing) if inspect.isfunction(thing) else ''}"
        if inspect.isclass(thing) and issubclass(thing, ss.Result):
            members = {*dir(thing), *(field.name for field in dataclasses.fields(thing))}
            inherited = set() if thing is ss.Result else {*dir(ss.Result), "summary", "tables"}
            yield from (f"ss.{name}.{m}" for m in sorted(members - inherited) if m[0] != "_")


def command_lines(command, words):
    for parameter in command.params:
        yield f"{words} {parameter.opts[0] if parameter.opts[0][0] == '-' else parameter.metavar}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{words} {name}")


def surface():
    return [*python_names(), *command_lines(typer.main.get_command(app), "spatial-stock")]


def test_the_names_arguments_commands_and_flags_are_those_on_record():
    assert surface() == RECORD.read_text().splitlines()


def test_type_checkers_are_given_every_public_name():
    nodes = ast.walk(ast.parse(inspect.getsource(ss)))
    exported = [node.asname for node in nodes if isinstance(node, ast.alias) and node.asname]
    assert sorted(exported) == ss.__all__


def test_a_hypothesis_keeps_its_documented_attributes():
    assert set(OF_A_HYPOTHESIS.split()) <= set(dir(ss.load(SAMPLES / "two-bays/two-bays.yaml")))


@pytest.mark.parametrize("command", ["check", "run", "fit", "sample", "compare", "simulate"])
def test_the_summary_keeps_its_fields(command, tmp_path):
    """Later versions may add fields. Those of NUTS are held where it is run."""
    file = pond.write(tmp_path)
    summary = getattr(ss, command)(
        [file] * 2 if command == "compare" else file, fix={"level": 0}
    ).summary
    assert set(f"{FIELDS['all']} {FIELDS[command]}".split()) <= summary.keys()
    for entry in summary.get("hypotheses", []):
        assert set(f"{FIELDS['sample']} {FIELDS['hypothesis']}".split()) <= entry.keys()


def test_importing_the_package_imports_no_library():
    code = (
        "import json, sys; before = {*sys.modules}; import spatial_stock; "
        "print(json.dumps([name for name in sys.modules if name not in before]))"
    )
    added = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert {name.partition(".")[0] for name in added} - sys.stdlib_module_names == {"spatial_stock"}


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in surface()))
