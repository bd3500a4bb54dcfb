"""Runs a server until a signal stops it, and shuts it down gracefully."""

import asyncio
import logging
import os
import signal
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import AsyncExitStack, suppress

from service_runtime.probes import Probes

_log = logging.getLogger(__name__)
#: The seconds that a shutdown may take. A pod's grace period must be longer.
LONGEST_STOP = 28


def _stop_signals() -> list[signal.Signals]:
    """The signals that stop a server. Windows' service wrappers send SIGBREAK."""
    names = ("SIGTERM", "SIGINT", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def serve(start: Callable[[AsyncExitStack], Awaitable[object]], probes: Probes) -> None:
    """Run `start`, and serve until a signal to stop.

    `start` opens the servers, and registers their cleanup on the exit stack that it is given.
    """
    deadline = threading.Timer(LONGEST_STOP, _give_up)
    deadline.daemon = True

    async def main() -> None:
        loop = asyncio.get_running_loop()
        async with AsyncExitStack() as stack:

            async def run() -> None:
                await start(stack)
                probes.ready = True
                _log.info("ready", extra={"metrics": str(probes.address)})
                await asyncio.Event().wait()

            running = asyncio.create_task(run())
            for number in _stop_signals():
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(running.cancel))
            # Poll, because Python runs handlers on the main thread, and does not wake that thread
            # if the operating system delivers the signal to another.
            while not running.done():
                await asyncio.wait([running], timeout=0.1)
            probes.ready = False
            deadline.start()
            with suppress(asyncio.CancelledError):
                running.result()
            _log.info("stopping")
        _log.info("stopped")

    try:
        asyncio.run(main())
    finally:
        probes.close()
        deadline.cancel()


def _give_up() -> None:
    """Exit although a thread is stuck, as in a database driver. Its sessions' leases expire.

    Another optimizer then resumes them, so nothing is lost.
    """
    _log.error("not stopped in time", extra={"seconds": LONGEST_STOP})
    os._exit(1)


async def in_background(function: Callable[[], None]) -> None:
    """Like asyncio.to_thread, but the process does not wait for it if it is told to stop."""
    outcome: Future[None] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            function()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    await asyncio.wrap_future(outcome)
