"""Exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    BROKEN = 1
    BAD_INPUT = 2
    FAILED_CHECKS = 3
    INTERRUPTED = 130
