"""The services that a client calls: remote ones if named, or else embedded ones, started lazily."""

import os
import threading

from bufferplan.errors import BufferplanError, InvalidInput
from bufferplan.rpc.embedded import EmbeddedServices
from bufferplan.rpc.transport import Transport
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_channels import Credentials


class Connection:
    def __init__(
        self,
        optimizer: str | None,
        evaluator: str | None,
        database: str | None,
        credentials: Credentials,
        patience: float,
    ) -> None:
        if optimizer and database:
            raise InvalidInput(
                ("database", "a remote optimizer has its own. Give one or the other.")
            )
        self._database = database or os.environ.get("BUFFERPLAN_DATABASE")
        self._credentials, self._patience = credentials, patience
        self._services = EmbeddedServices()
        self._lock = threading.RLock()
        self._closed = False
        self.is_embedded = optimizer is None
        self._optimizer = None if optimizer is None else Transport(optimizer, credentials, patience)
        self._evaluator = self._optimizer
        self._evaluator_target = evaluator
        self._evaluator_is_remote = evaluator is not None
        if evaluator is not None:
            self._evaluator = Transport(evaluator, credentials, patience)

    def evaluator(self) -> Transport:
        with self._lock:
            if self._closed:
                raise BufferplanError("This client is closed.")
            if self._evaluator is None:
                self._evaluator_target = self._services.start_evaluator()
                self._evaluator = self._to_embedded(self._evaluator_target)
            return self._evaluator

    def optimizer(self) -> Transport:
        with self._lock:
            self.evaluator()
            if self._optimizer is None:
                own = self._services.credentials
                credentials = self._credentials if self._evaluator_is_remote else own
                evaluator = self._evaluator_target or ""
                target = self._services.start_optimizer(evaluator, credentials, self._database)
                self._optimizer = self._to_embedded(target)
            return self._optimizer

    def _to_embedded(self, target: str) -> Transport:
        return Transport(target, self._services.credentials, self._patience)

    def check_evaluator(self) -> None:
        """Fail now if the embedded optimizer cannot reach its evaluator: a session would hang."""
        if self.is_embedded and self._evaluator_is_remote:
            request = evaluator_pb2.EvaluateRequest(run=line_pb2.RunSettings(parts=1))
            request.line.stations.add().processing.mean = 1
            request.candidates.add()
            transport = self.evaluator()
            transport.call(transport.evaluator.Evaluate, request)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for transport in {self._optimizer, self._evaluator}:
                if transport:
                    transport.close()
            self._services.close()
