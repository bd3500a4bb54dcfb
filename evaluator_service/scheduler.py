"""Shares the simulation threads between calls, a slice at a time."""

import asyncio
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, TypeVar

_T = TypeVar("_T")
#: A generator that yields after each slice of work. It allocates nothing until its first slice.
Task = Generator[None, None, _T]
#: The most tasks that a job started in this context may run at once, which bounds its memory.
MAX_RUNNING_TASKS: ContextVar[int] = ContextVar("width", default=sys.maxsize)


class _Job:
    """One call's tasks. They are created one ahead, so accepting millions costs nothing."""

    def __init__(self, tasks: Iterable[Task[Any]]) -> None:
        self._tasks, self._width = iter(tasks), MAX_RUNNING_TASKS.get()
        self.waiting: deque[tuple[int, Task[Any]]] = deque()
        self.results: list[Any] = []
        self.unfinished = 0
        self.outcome: Future[list[Any]] = Future()
        self.refill()

    def refill(self) -> None:
        if self.waiting or self.outcome.done() or self.unfinished >= self._width:
            return
        if task := next(self._tasks, None):
            self.waiting.append((len(self.results), task))
            self.results.append(None)
            self.unfinished += 1


class Scheduler:
    """Runs jobs round-robin, so a huge job delays a small one by only a slice at a time."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._jobs: deque[_Job] = deque()  # those with a task waiting
        self._changed = threading.Condition()
        self._closed = False
        for number in range(threads):
            threading.Thread(target=self._work, name=f"simulate-{number}", daemon=True).start()

    async def run(self, tasks: Iterable[Task[_T]]) -> list[_T]:
        """The tasks' results. If the caller is cancelled, they stop at their next pause."""
        job = _Job(tasks)
        if not job.waiting:
            return []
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
                job.refill()
                if job.waiting:
                    self._jobs.append(job)
                    self._changed.notify()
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
                if not job.waiting:
                    job.refill()
                    if job.waiting:
                        self._jobs.append(job)
                        self._changed.notify()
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
