"""Deletes sessions some time after their end, where a server is told to."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta

from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import PruneSessionsRequest
from optimizer_service.service import Optimizer

_log = logging.getLogger(__name__)
_LONGEST_PAUSE = 3_600


@asynccontextmanager
async def pruning(optimizer: Optimizer, retention: timedelta) -> AsyncIterator[None]:
    request = PruneSessionsRequest()
    request.older_than.FromTimedelta(retention)

    async def keep_pruning() -> None:
        while True:
            try:
                if count := (await optimizer.PruneSessions(request)).count:
                    _log.info("sessions pruned", extra={"count": count})
            except ApiError as error:
                _log.warning("sessions not pruned", extra={"reason": error.message})
            except Exception:  # this task must outlive anything
                _log.exception("pruning failed")
            await asyncio.sleep(min(retention.total_seconds() / 4, _LONGEST_PAUSE))

    task = asyncio.create_task(keep_pruning())
    try:
        yield
    finally:
        task.cancel()
