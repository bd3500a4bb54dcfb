"""Which method each route calls."""

from typing import Any, NamedTuple

from bufferplan_api.v1 import evaluator_pb2, files_pb2, optimizer_pb2

_EVALUATOR = evaluator_pb2.DESCRIPTOR.services_by_name["EvaluatorService"].methods_by_name
_OPTIMIZER = optimizer_pb2.DESCRIPTOR.services_by_name["OptimizerService"].methods_by_name
_FILES = files_pb2.DESCRIPTOR.services_by_name["FileService"].methods_by_name


class Route(NamedTuple):
    verb: str
    path: str
    method: Any  # its descriptor
    name_field: str | None = None  # takes "sessions/" and the path's {id}

    @property
    def has_body(self) -> bool:
        """The body is the whole request. Otherwise the request's fields are query parameters."""
        return self.verb == "POST" and not self.name_field

    @property
    def query_fields(self) -> list[Any]:
        fields = () if self.has_body else self.method.input_type.fields
        return [field for field in fields if field.name != self.name_field]


ROUTES = [
    Route("POST", "/v1/evaluate", _EVALUATOR["Evaluate"]),
    Route("POST", "/v1/sessions", _OPTIMIZER["CreateSession"]),
    Route("GET", "/v1/sessions", _OPTIMIZER["ListSessions"]),
    Route("POST", "/v1/sessions:prune", _OPTIMIZER["PruneSessions"]),
    Route("POST", "/v1/sessions/{id}:cancel", _OPTIMIZER["CancelSession"], "name"),
    Route("GET", "/v1/sessions/{id}", _OPTIMIZER["GetSession"], "name"),
    Route("DELETE", "/v1/sessions/{id}", _OPTIMIZER["DeleteSession"], "name"),
    Route("GET", "/v1/sessions/{id}/steps", _OPTIMIZER["ListSteps"], "parent"),
    Route("POST", "/v1/files:read", _FILES["ReadLineFile"]),
    Route("POST", "/v1/files:write", _FILES["WriteLineFile"]),
    Route("POST", "/v1/reports", _FILES["WriteReport"]),
    Route("POST", "/v1/summaries", _FILES["Summarize"]),
    Route("POST", "/v1/drawings", _FILES["DrawLine"]),
    Route("GET", "/v1/examples", _FILES["ListExamples"]),
]

#: gRPC's status codes as HTTP's, as Google's API guidelines map them.
HTTP_STATUS = {
    "INVALID_ARGUMENT": 400,
    "FAILED_PRECONDITION": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "RESOURCE_EXHAUSTED": 429,
    "CANCELLED": 499,
    "UNAVAILABLE": 503,
}
