"""Users' scripts rely on these names, so a change to any of them has to be deliberate.

After adding to the interface, record it with `python -m tests.test_public_surface`. A line may be
added to the record, or gain an optional argument; none may be taken away.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import typer

import spatial_stock as ss
from spatial_stock.cli.app import app

SAMPLES = Path(__file__).parent / "samples"
RECORD = SAMPLES / "public_surface.txt"
OF_A_HYPOTHESIS = "name title description source simulated graph transitions to_graphml save"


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


def test_a_hypothesis_keeps_its_documented_attributes():
    assert set(OF_A_HYPOTHESIS.split()) <= set(dir(ss.load(SAMPLES / "two-bays/two-bays.yaml")))


def test_importing_the_package_imports_no_library():
    code = (
        "import json, sys; before = {*sys.modules}; import spatial_stock; "
        "print(json.dumps([name for name in sys.modules if name not in before]))"
    )
    added = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert {name.partition(".")[0] for name in added} - sys.stdlib_module_names == {"spatial_stock"}


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in surface()))
