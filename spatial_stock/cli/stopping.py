"""Ctrl-C and SIGTERM, with which a batch system ends a job, always stop a command promptly.

Either raises `KeyboardInterrupt`, so that the samplers save their state on the way out. That alone
is not enough. Python drops an exception that is raised in a callback of the garbage collector, of
which JAX has one, and runs no handler while the compiler works. So a thread hears of the signal
too, repeats it until it takes effect, and ends the process if that takes too long. Checkpoints and
results are replaced in one step, which makes an abrupt end safe.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

from spatial_stock.cli.screen import Status

GRACE_SECONDS = 3.0
REPEAT_SECONDS = 0.1

_farewells: list[Callable[[], None]] = []


def when_stopped(farewell: Callable[[], None]) -> None:
    """Call this last, and once, if the present command is stopped. Any thread may call it."""
    _farewells.append(farewell)


def stoppable(command: Callable[[], int], *, ends_process: bool) -> int:
    """The command's exit status. With `ends_process`, one that is stopped does not return."""
    stop = _Stop(ends_process)
    _farewells.clear()
    with ExitStack() as undo:
        try:
            try:
                if threading.current_thread() is threading.main_thread():
                    stop.listen(undo)
                status = command()
            finally:
                stop.over = True
        except BaseException as error:
            # A library that is interrupted may turn that into an error of its own.
            if not (stop.asked or isinstance(error, KeyboardInterrupt)):
                raise
            status = Status.INTERRUPTED.value
        if stop.asked or status == Status.INTERRUPTED:
            return stop.end()
        return status


class _Stop:
    def __init__(self, ends_process: bool) -> None:
        self.asked = self.over = False
        self._ends_process = ends_process
        self._ending = threading.Lock()

    def listen(self, undo: ExitStack) -> None:
        # A job that was started in the background is meant to ignore Ctrl-C.
        numbers = [
            number
            for number in (signal.SIGINT, signal.SIGTERM)
            if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN
        ]
        for number in numbers:
            undo.callback(signal.signal, number, signal.signal(number, self._interrupt))
        self._usual_hook = sys.unraisablehook
        undo.callback(setattr, sys, "unraisablehook", self._usual_hook)
        sys.unraisablehook = self._unraisable
        ear, bell = (undo.enter_context(end) for end in socket.socketpair())
        bell.setblocking(False)
        watcher = threading.Thread(target=self._watch, args=(ear, numbers), daemon=True)
        watcher.start()
        undo.callback(watcher.join)
        undo.callback(bell.shutdown, socket.SHUT_WR)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(bell.fileno()))

    def end(self) -> int:
        with self._ending:
            while _farewells:
                with suppress(OSError):
                    _farewells.pop()()
            if self._ends_process:
                _exit()
        return Status.INTERRUPTED.value

    def _interrupt(self, *_: object) -> None:
        self.asked = True
        if not (self.over or _is_unwinding()):
            raise KeyboardInterrupt

    def _unraisable(self, dropped: Any) -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            self._usual_hook(dropped)

    def _watch(self, ear: socket.socket, numbers: list[signal.Signals]) -> None:
        while (heard := ear.recv(1)) and heard[0] not in numbers:
            pass
        deadline = time.monotonic() + GRACE_SECONDS
        while heard and not self.over:
            _thread.interrupt_main(signal.SIGTERM)
            time.sleep(REPEAT_SECONDS)
            if self._ends_process and time.monotonic() > deadline:
                self.end()


def _is_unwinding() -> bool:
    """Whether the main thread is tidying up after an interrupt, which another would cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _exit() -> NoReturn:
    """Python's own exit would wait for threads that are compiling, or crash beneath them."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(Status.INTERRUPTED)
