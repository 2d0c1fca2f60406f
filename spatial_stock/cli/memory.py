"""How the program's own process manages its memory. As a library, the package leaves that alone."""

import ctypes
import gc
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def hold_memory() -> None:
    """Look for garbage less often, and keep freed arrays' pages for the next arrays.

    Imports and tracing make many objects that last, and each batch asks for the same room again.
    """
    gc.set_threshold(50_000, 10, 10)
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # Not every C library has `mallopt`.
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 256 << 20)
