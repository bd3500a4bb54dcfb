"""Turns a failed gRPC call into an ApiError."""

from typing import Any

from google.rpc import error_details_pb2
from grpc_status import rpc_status

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, Violation

#: Servers that refuse unknown fields put this in the trailing metadata of every error.
STRICT = ("bufferplan-strict", "1")


def api_error(error: Any) -> ApiError:
    """A failed call's status, with the field violations that came with it."""
    status = _status(error)
    code, violations = error.code().name, []
    if status is None and code == "RESOURCE_EXHAUSTED":
        # Overload comes with a status of ours. This is gRPC refusing a message for its size, which
        # no retry would help.
        return ApiError(
            "INVALID_ARGUMENT",
            f"The message is too large: {error.details()}. A request may have "
            f"{limits.MAX_REQUEST_BYTES // 2**20} MiB. Send fewer allocations at a time.",
        )
    if status is None and code in ("UNKNOWN", "INTERNAL"):
        code = "UNAVAILABLE"  # the stream broke; the server sent no status
    for detail in status.details if status else ():
        bad_request = error_details_pb2.BadRequest()
        if detail.Unpack(bad_request):
            violations += [Violation(v.field, v.description) for v in bad_request.field_violations]
    return ApiError(code, error.details() or code, violations)


def is_from_first_release(error: Any) -> bool:
    """Whether a 1.0.0 server refused the input, perhaps because it ignored a newer field."""
    is_marked = STRICT[0] in dict(error.trailing_metadata() or ())
    return error.code().name == "INVALID_ARGUMENT" and not is_marked


def _status(error: Any) -> Any:
    try:
        return rpc_status.from_call(error)
    except ValueError:  # a proxy has changed the call's text, which then differs from the status's
        return None
