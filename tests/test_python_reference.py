"""`docs/reference/python.md` is generated from `spatial_stock.__all__`.

After changing a public signature or docstring, run `python -m tests.test_python_reference`.
"""

import ast
import inspect
import itertools
import textwrap
from pathlib import Path

import spatial_stock as ss
from tests.test_public_surface import OF_A_HYPOTHESIS

PAGE = Path(__file__).parents[1] / "docs/reference/python.md"
WIDTH = 100
INTRODUCTION = """\
# Python reference

This page lists the public interface, which is every name in `spatial_stock.__all__`. It is
generated from the code by `python -m tests.test_python_reference`, so do not edit it by hand.

The arguments have the same names as the options of the [commands](commands.md), which that page
explains. It also says [how the Python calls differ](commands.md#python) from the command line.
`spatial_stock.__version__` is the installed version. The signatures use these type names:

| Type | Accepts |
|---|---|
| `Location` | A path, as a string or a `Path` |
| `HypothesisLike` | A `Hypothesis`, a hypothesis file, a bundled name or a result folder |
| `ValuesLike` | A mapping of parameter values, a values file or a result folder |
| `ResultsLike` | A result or its folder, or a list of them |
| `ProcedureLike` | A [procedure file](procedures.md), a bundled name or a mapping |
| `Source` | A result or a hypothesis, or the path or bundled name of either |
| `Progress` | A function of the hypothesis's name, the stage, and the fraction done or `None` |

These arguments mean the same in every function that takes them:

| Argument | Meaning |
|---|---|
| `data` | A folder whose tables replace those of the same name |
| `fix` | Values at which to hold parameters |
| `seed` | The random seed. The same seed gives the same result with any number of workers |
| `workers` | The number of cores to use. By default all are used |
| `scheduler` | The address of a [dask.distributed cluster](../guide/cluster.md) to run on |
| `out` | A folder in which to save the result. Without it, nothing is written |
| `force` | Whether to replace an earlier result at `out` |
| `progress` | A function to call as the run goes on, such as `print` |"""


class Unquoted(str):
    """An annotation that `inspect` prints as it was written."""

    __repr__ = str.__str__


def annotations(function):
    """As they are written in the source, so that a name such as `Location` is not spelt out."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    found = {each.arg: each.annotation for each in ast.walk(node.args) if isinstance(each, ast.arg)}
    found["return"] = node.returns
    return {name: Unquoted(ast.unparse(each)) for name, each in found.items() if each}


def signature(name, function):
    written = annotations(function)
    parameters = [
        each.replace(annotation=written[each.name])
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    words = [str(each) for each in parameters]
    named = [each.kind is each.KEYWORD_ONLY for each in parameters]
    if any(named):
        words.insert(named.index(True), "*")
    returns = f" -> {written['return']}"
    line = f"{name}({', '.join(words)}){returns}"
    if len(line) <= WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {word}," for word in words), f"){returns}"])


def function_section(name, function):
    # The fence says `py`, because the tests of the manual run every `python` block.
    return f"### {name}\n\n```py\n{signature(name, function)}\n```\n\n{inspect.getdoc(function)}"


def field_docstrings(cls):
    """Python discards the string under a field, so it is read from the source."""
    return {
        field.target.id: ast.literal_eval(text.value)
        for field, text in itertools.pairwise(ast.parse(inspect.getsource(cls)).body[0].body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def members(cls):
    """The public members of a class, apart from those that a public base class lists."""
    if cls is ss.Hypothesis:
        return OF_A_HYPOTHESIS.split()
    if not issubclass(cls, ss.Result):
        return []
    own = itertools.takewhile(lambda each: each is not public_base(cls), cls.__mro__)
    names = {name for each in own for name in [*vars(each), *inspect.get_annotations(each)]}
    return sorted(name for name in names - {*dir(public_base(cls))} if not name.startswith("_"))


def public_base(cls):
    return next(
        base
        for base in cls.__mro__[1:]
        if base.__name__ in ss.__all__ or base.__module__ == "builtins"
    )


def member_row(cls, name):
    member = inspect.getattr_static(cls, name, None)
    if inspect.isfunction(member):
        shown, text = " ".join(signature(name, member).split()), member.__doc__
    elif getter := getattr(member, "fget", None) or getattr(member, "func", None):
        shown, text = f"{name}: {annotations(getter)['return']}", getter.__doc__
    elif owners := [each for each in cls.__mro__ if name in inspect.get_annotations(each)]:
        shown = f"{name}: {inspect.get_annotations(owners[0])[name]}"
        text = field_docstrings(owners[0]).get(name)
    else:
        shown, text = name, None
    cells = (f"`{shown}`", " ".join((text or "").split()))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def class_section(name, cls):
    parts, base = [f"### {name}", inspect.getdoc(cls)], public_base(cls).__name__
    if base != "object":
        parts.append(f"It is a subclass of `{base}`.")
    if rows := [member_row(cls, member) for member in members(cls)]:
        parts.append("\n".join(["| Member | Description |", "|---|---|", *rows]))
    return "\n\n".join(parts)


def page():
    public = {name: getattr(ss, name) for name in ss.__all__}
    functions = [function_section(*each) for each in public.items() if inspect.isfunction(each[1])]
    classes = [class_section(*each) for each in public.items() if inspect.isclass(each[1])]
    return "\n\n".join([INTRODUCTION, "## Functions", *functions, "## Classes", *classes]) + "\n"


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run python -m tests.test_python_reference"


def test_the_page_has_every_public_name():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in ss.__all__ if f"\n### {name}\n" not in text] == ["__version__"]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
