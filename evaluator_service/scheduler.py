"""Shares the simulation threads between calls, a slice at a time."""

import asyncio
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

_T = TypeVar("_T")
#: Work that pauses often. It starts when a thread first takes it, and allocates nothing before.
Task = Generator[None, None, _T]


class _Job:
    def __init__(self, tasks: Sequence[Task[Any]]) -> None:
        self.waiting = deque(enumerate(tasks))
        self.results: list[Any] = [None] * len(tasks)
        self.unfinished = len(tasks)
        self.outcome: Future[list[Any]] = Future()


class Scheduler:
    """Calls take turns, so a huge one slows a small one by a slice and no more."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._jobs: deque[_Job] = deque()  # those with a task waiting
        self._changed = threading.Condition()
        self._closed = False
        for number in range(threads):
            threading.Thread(target=self._work, name=f"simulate-{number}", daemon=True).start()

    async def run(self, tasks: Sequence[Task[_T]]) -> list[_T]:
        """The tasks' results. If the caller is cancelled, they stop at their next pause."""
        if not tasks:
            return []
        job = _Job(tasks)
        with self._changed:
            self._jobs.append(job)
            self._changed.notify_all()
        return await asyncio.wrap_future(job.outcome)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._closed)
                if not self._jobs:
                    return
                job = self._jobs.popleft()
                index, task = job.waiting.popleft()
                if job.waiting:
                    self._jobs.append(job)
            with suppress(InvalidStateError):  # the job was cancelled meanwhile
                self._take_turn(job, index, task)
            del job, task  # an idle thread would keep their memory

    def _take_turn(self, job: _Job, index: int, task: Task[Any]) -> None:
        if job.outcome.done():
            task.close()
            return
        try:
            next(task)
        except StopIteration as end:
            with self._changed:
                job.results[index] = end.value
                job.unfinished -= 1
                finished = not job.unfinished
            if finished:
                job.outcome.set_result(job.results)
        except Exception as error:
            job.outcome.set_exception(error)
        else:
            with self._changed:
                if not job.waiting:
                    self._jobs.append(job)
                # To the front: a job then has no more tasks under way than there are threads.
                job.waiting.appendleft((index, task))
                self._changed.notify()
