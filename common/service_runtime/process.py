"""A server process, from its start to a graceful stop."""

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
LONGEST_STOP = 28  # seconds


def _stop_signals() -> list[signal.Signals]:
    """Windows has Ctrl-Break, by which its service wrappers stop a program."""
    names = ("SIGTERM", "SIGINT", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def serve(start: Callable[[AsyncExitStack], Awaitable[object]], probes: Probes) -> None:
    """Run `start`, serve until a signal to stop, and then unwind what it put on the stack."""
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
            # The handler runs on the main thread, which a signal to another thread does not wake.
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
