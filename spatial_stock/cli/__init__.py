"""The command line: arguments in, text out. All the work is in `commands`.

Nothing heavy is imported until a command runs, so that `--help` is instant.
"""

import io
import sys
from collections.abc import Sequence

from spatial_stock.cli.app import app
from spatial_stock.cli.memory import hold_memory
from spatial_stock.cli.screen import Status
from spatial_stock.cli.stopping import stoppable
from spatial_stock.faults import InputError
from spatial_stock.results.wording import printable


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status.

    Without `argv` this is the program itself, and Ctrl-C or SIGTERM ends the process.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        hold_memory()
    return stoppable(lambda: _status_of(argv), ends_process=argv is None)


def _status_of(argv: Sequence[str] | None) -> int:
    try:
        app(None if argv is None else [str(word) for word in argv], prog_name="spatial-stock")
    except SystemExit as stop:
        return int(stop.code or Status.DONE)
    except InputError as error:
        return _stop(Status.BAD_INPUT, error)
    except MemoryError:
        return _stop(Status.BROKEN, "The memory ran out. Try fewer --workers, or a smaller model.")
    except RuntimeError as error:
        from spatial_stock.inference.density.checks import CompilerError

        if not isinstance(error, CompilerError):
            raise
        return _stop(Status.BROKEN, error)
    return Status.DONE.value


def _stop(status: Status, message: object) -> int:
    print(printable(message), file=sys.stderr)
    return status.value
