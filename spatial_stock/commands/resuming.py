"""`--resume` for a run that has finished, which a script that is started again cannot know."""

from collections.abc import Sequence

from spatial_stock.commands.inputs import Subject
from spatial_stock.faults import Place, refusal
from spatial_stock.model.model import Model
from spatial_stock.results.comparison import Comparison, members_of
from spatial_stock.results.destination import AnyResult, Destination, differing_options
from spatial_stock.results.opening import open_result
from spatial_stock.results.result import Result
from spatial_stock.results.summary import read_summary
from spatial_stock.version import __version__


def finished_run(
    destination: Destination,
    kind: type[AnyResult],
    subjects: Sequence[Subject],
    options: Sequence[str],
) -> AnyResult | None:
    """The result that is at the destination already, if the run that is resumed would give it.

    `options` are those of its `repeat`, other than the files.
    """
    out = destination.out
    if out is None or not destination.resume or destination.force or read_summary(out) is None:
        return None
    result = open_result(out)
    if not isinstance(result, kind):
        differences = ["command"]
    elif not (differences := _differences(result, subjects, options)):
        return result
    raise refusal(
        Place(str(out)),
        f"this is the finished result of another run, which differs in: {', '.join(differences)}. "
        "Choose another folder, or add --force.",
    )


def _differences(result: Result, subjects: Sequence[Subject], options: Sequence[str]) -> list[str]:
    members = [result]
    if isinstance(result, Comparison) and result.hypothesis is None:
        members = [own for _, own in members_of(result)]
    found = [
        name
        for name in differing_options(result.summary["repeat"], " ".join(options))
        if name != "fix"
    ]
    if result.summary["version"] != __version__:
        found.append("version")
    names = [each.summary.get("name", subjects[0].name) for each in members]
    if names != [each.name for each in subjects]:
        found.append("hypotheses")
    elif not all(map(_is_of, members, subjects)):
        found.append("model or data")
    return found


def _is_of(result: Result, subject: Subject) -> bool:
    assert result.hypothesis is not None
    saved = Model(result.hypothesis, fixed=result.fix)
    return saved.target().fingerprint == subject.model.target().fingerprint
