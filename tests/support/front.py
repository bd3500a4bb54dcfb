"""A front for a real evaluator, which can be made to refuse as one of another release would."""

from concurrent import futures

import grpc

import bufferplan
from bufferplan_api.v1 import evaluator_pb2_grpc
from tests.support.servers import free_port


def other_streams(context):
    context.abort(grpc.StatusCode.FAILED_PRECONDITION, "other streams")


class InFront:
    """A gRPC server of the tests' own, with a channel to a real one."""

    def __init__(self, real, threads=2):
        self.channel = grpc.insecure_channel(real, [("grpc.max_reconnect_backoff_ms", 200)])
        self.evaluator = evaluator_pb2_grpc.EvaluatorServiceStub(self.channel)
        self.server = grpc.server(futures.ThreadPoolExecutor(threads))
        self.target = f"127.0.0.1:{free_port()}"

    def add_handlers(self):
        evaluator_pb2_grpc.add_EvaluatorServiceServicer_to_server(self, self.server)

    def __enter__(self):
        self.add_handlers()
        self.server.add_insecure_port(self.target)
        self.server.start()
        return self

    def __exit__(self, *exception):
        self.server.stop(0)
        self.channel.close()


class Front(InFront):
    """It passes on `calls_left` more calls, and answers the rest with its `refusal`."""

    def __init__(self, evaluator):
        super().__init__(evaluator)
        self.calls_left, self.refusal, self.requests = float("inf"), other_streams, []

    def Evaluate(self, request, context):
        if len(request.line.stations) > 1:  # or it is the SDK's check that an evaluator is there
            if self.calls_left <= 0:
                self.refusal(context)
            self.calls_left -= 1
            self.requests.append(request)
        return self.evaluator.Evaluate(request)

    def run_for(self, calls, database, start):
        """Let the session that `start(client)` gives have so many answers, and then pause it."""
        self.calls_left = calls
        with bufferplan.connect(evaluator=self.target, database=database) as client:
            name = start(client).name
            assert any("Waiting for an evaluator" in each.message for each in client.watch(name))
        self.calls_left = float("inf")
        return name
