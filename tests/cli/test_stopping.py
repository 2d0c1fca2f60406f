"""A signal stops a command, wherever it finds it."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

COMMAND = """
import gc, hashlib, os, signal, sys, threading, time
import spatial_stock as ss
from spatial_stock.cli import main, stopping
from spatial_stock.results.destination import Destination

signal.signal(signal.SIGINT, signal.default_int_handler)

def send(*_):
    gc.callbacks.clear()
    signal.raise_signal(signal.{how})

def in_a_callback_of_the_collector():
    gc.callbacks.append(send)
    gc.collect()

def in_a_library_that_swallows_it():
    try:
        send()
    except BaseException:
        pass

def in_a_library_that_raises_its_own_error():
    try:
        send()
    except KeyboardInterrupt:
        raise ImportError from None

def beside_a_thread_that_goes_on():
    threading.Thread(target=time.sleep, args=[600]).start()
    send()

def in_a_long_call_of_compiled_code():
    stopping.GRACE_SECONDS = 0.2
    threading.Timer(0.2, os.kill, [os.getpid(), signal.{how}]).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

def sample(*, out, **_):
    with Destination(out, force=False) as destination:
        try:
            {where}()
            while True:
                time.sleep(0.01)
        finally:
            time.sleep(0.3)  # The signal is repeated meanwhile, and must not cut this short.
            destination.checkpoints(0).touch()

stopping.GRACE_SECONDS = 600
ss.sample = sample
sys.exit(main())
"""


def stopped(folder, where, how="SIGTERM"):
    command = [sys.executable, "-c", COMMAND.format(where=where, how=how), "sample", "a.yaml"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    ("where", "how"),
    [
        ("in_a_callback_of_the_collector", "SIGTERM"),
        ("in_a_library_that_swallows_it", "SIGINT"),
        ("in_a_library_that_raises_its_own_error", "SIGTERM"),
        ("beside_a_thread_that_goes_on", "SIGTERM"),
    ],
)
def test_the_state_is_saved_and_the_way_on_is_given(tmp_path, where, how):
    outcome = stopped(tmp_path, where, how)
    assert outcome.stderr == "Stopped. Run the same command with --resume to carry on.\n"
    assert outcome.returncode == 130


def test_a_long_call_is_not_waited_for_and_nothing_is_left(tmp_path):
    outcome = stopped(tmp_path, "in_a_long_call_of_compiled_code")
    assert (outcome.returncode, outcome.stderr, os.listdir(tmp_path)) == (130, "Stopped.\n", [])


def test_a_program_that_calls_a_command_outlives_it_and_gets_its_handlers_back(cli, monkeypatch):
    before = signal.getsignal(signal.SIGTERM), sys.unraisablehook
    monkeypatch.setattr("spatial_stock.fit", lambda **_: signal.raise_signal(signal.SIGTERM))
    assert cli("fit", "a.yaml") == (130, "", "Stopped.\n")
    assert (signal.getsignal(signal.SIGTERM), sys.unraisablehook) == before
