"""A front for a real evaluator, which can be made to refuse as one of another release would."""

from concurrent import futures

import grpc

import bufferplan
from bufferplan_api.v1 import evaluator_pb2_grpc
from tests.support.servers import free_port


def other_streams(context):
    context.abort(grpc.StatusCode.FAILED_PRECONDITION, "other streams")


class Front(evaluator_pb2_grpc.EvaluatorServiceServicer):
    """It passes on `calls_left` more calls, and answers the rest with its `refusal`."""

    def __init__(self, evaluator):
        self._channel = grpc.insecure_channel(evaluator)
        self._real = evaluator_pb2_grpc.EvaluatorServiceStub(self._channel)
        self._server = grpc.server(futures.ThreadPoolExecutor(2))
        self.target = f"127.0.0.1:{free_port()}"
        self.calls_left, self.refusal, self.requests = float("inf"), other_streams, []

    def __enter__(self):
        evaluator_pb2_grpc.add_EvaluatorServiceServicer_to_server(self, self._server)
        self._server.add_insecure_port(self.target)
        self._server.start()
        return self

    def __exit__(self, *exception):
        self._server.stop(0)
        self._channel.close()

    def Evaluate(self, request, context):
        if len(request.line.stations) > 1:  # or it is the SDK's check that an evaluator is there
            if self.calls_left <= 0:
                self.refusal(context)
            self.calls_left -= 1
            self.requests.append(request)
        return self._real.Evaluate(request)

    def run_for(self, calls, database, start):
        """Let the session that `start(client)` gives have so many answers, and then pause it."""
        self.calls_left = calls
        with bufferplan.connect(evaluator=self.target, database=database) as client:
            name = start(client).name
            assert any("Waiting for an evaluator" in each.message for each in client.watch(name))
        self.calls_left = float("inf")
        return name
