"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from busysym.errors import InputError


def check_writable(option: str, name: str) -> None:
    """Refuse a path that cannot be written, before any work is spent on its contents."""
    path = os.path.realpath(name)
    folder = os.path.dirname(path)
    if os.path.isdir(path) or name.endswith(os.sep):
        raise InputError(f"{option} is {name!r}, which is a folder; give the name of a file")
    if not os.path.exists(name) and not os.path.isdir(folder):
        raise InputError(f"{option} is {name!r}, but there is no folder {folder!r}; create it")
    if not os.access(name if os.path.exists(name) else folder, os.W_OK):
        raise InputError(f"{option} is {name!r}, which you may not write; choose another file")


@contextmanager
def replacing(option: str, name: str) -> Iterator[Path]:
    """A path to write to, which takes the place of `name` if the block succeeds."""
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            yield Path(name)  # a pipe or a device is written, not replaced
            return
        target = Path(os.path.realpath(name))
        draft = target.with_name(f".busysym-{secrets.token_hex(8)}.part")
        with _interruptible():
            try:
                yield draft
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise InputError(
            f"{option} is {name!r}, which cannot be written: {reason}; choose another file"
        ) from None


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let Ctrl-C raise an exception here, so that a half-written file is removed."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
