"""One process at a time writes to a result folder."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

import filelock

from ..support.console import say
from ..support.errors import InputError
from ..support.storage import PARTIAL_SUFFIX

# How Lustre and some NFS mounts refuse every lock.
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL)


def _acquire(lock: filelock.BaseFileLock, path: Path) -> bool:
    """Take the lock. Return False if this disk has no locks."""
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"Another process is writing to {path}. Wait for it, or choose another folder."
        ) from None
    except NotImplementedError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a folder for this process. The system lets go of the lock if the process dies."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; the results need a folder.")
    path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path / ".lock")
    if not _acquire(lock, path):
        say(f"The disk of {path} has no locks. Let only one process write there at a time.")
        yield
        return
    try:
        for folder in (path, path / "runs"):
            for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield
    finally:
        lock.release()
