"""A lock that the system frees when its process ends, however that happens."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

_HELD = errno.EACCES, errno.EAGAIN, errno.EDEADLK
_ATTEMPTS = 20


class Lock:
    """Its file exists only while it is held, or after its holder was killed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def acquire(self) -> bool:
        """False if another has it. A file system that has no locks grants every one."""
        for _ in range(_ATTEMPTS):
            # The last holder may remove the file, and its folder, at any point in this.
            with suppress(FileNotFoundError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
                try:
                    if not _take(descriptor):
                        return False
                    if os.path.samestat(os.fstat(descriptor), self._path.stat()):
                        self._descriptor = descriptor
                        return True
                finally:
                    if self._descriptor is None:
                        os.close(descriptor)
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), self._path)

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is None:
            return
        steps = [self._path.unlink, lambda: os.close(descriptor)]
        # Windows removes no open file. Elsewhere, a closed one might be another's by then.
        for step in reversed(steps) if sys.platform == "win32" else steps:
            with suppress(OSError):
                step()


def _take(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD
    return True
