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
def _made_if_kept(path: Path) -> Iterator[None]:
    """Make a folder. If the block fails and has left it empty, take it away again."""
    missing = [folder for folder in (path, *path.parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for folder in missing:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise


@contextlib.contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Hold a folder for this process, and yield whether its disk has locks.

    The system lets go of the lock if the process dies. If the block fails, the lock leaves no
    trace in the folder.
    """
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; the results need a folder.")
    file = path / ".lock"
    was_there = file.exists()
    # A marker file in place of a lock would outlive a killed job, and shut the next one out.
    lock = filelock.FileLock(file, fallback_to_soft=False)
    with _made_if_kept(path):
        has_locks = _acquire(lock, path)
        if not has_locks:
            say(f"The disk of {path} has no locks. Let only one process write there at a time.")
        try:
            yield has_locks
        except BaseException:
            if not was_there:
                with contextlib.suppress(OSError):
                    file.unlink()
            raise
        finally:
            lock.release()


def remove_leftovers(path: Path) -> None:
    """Remove the temporary files of a killed process, from a folder that is locked."""
    for folder in (path, path / "runs"):
        for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
