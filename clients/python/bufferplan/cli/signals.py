"""Makes Ctrl-C and SIGTERM end a command within seconds, whatever it is doing.

A signal raises KeyboardInterrupt, so that the command can pause its session and remove its
temporary files. That alone is not reliable: the exception waits while the main thread is in a
library's C code, it is dropped if it is raised in a finalizer, and the clean-up may itself wait for
a busy thread. So a watchdog thread ends the process if it is still there after a few seconds.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

_GRACE_SECONDS = 4
_INTERRUPTED = 130  # the exit code that shells and typer give
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Windows' Ctrl-Break


@contextmanager
def ending_on_signals() -> Iterator[None]:
    signalled = threading.Event()
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    # Python writes each signal's number there at once, whatever the main thread is doing.
    signal.set_wakeup_fd(sender.detach())
    for name in _NAMES:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    sys.unraisablehook = _repeat_dropped_interrupt
    threading.Thread(target=_watch, args=(receiver, signalled), name="signals", daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        _exit_now(_INTERRUPTED)
    except SystemExit as end:
        if signalled.is_set() and isinstance(end.code, int):
            _exit_now(end.code)
        raise


def _watch(receiver: socket.socket, signalled: threading.Event) -> None:
    while received := receiver.recv(1):
        signalled.set()
        # `serve` installs its own handlers, and has its own deadline for the calls under way.
        if signal.getsignal(received[0]) is signal.default_int_handler:
            time.sleep(_GRACE_SECONDS)
            os._exit(_INTERRUPTED)  # without a flush, which a full pipe would block


def _repeat_dropped_interrupt(dropped: Any) -> None:
    if dropped.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(dropped)


def _exit_now(code: int) -> NoReturn:
    """Python's own exit would wait for threads, and unload a compiler that may still be running."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)
