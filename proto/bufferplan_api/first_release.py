"""Detects when a 1.0.0 server has ignored a field, and so answered a different question.

Later servers refuse a field that they do not know. So a caller only has to remember which fields
1.0.0 knew.
"""

from collections.abc import Iterator
from typing import Any

from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from bufferplan_api.v1.optimizer_pb2 import Session

#: The last field of each message in its requests. This never changes: new fields come after these.
LAST_FIELDS = {
    "AlgorithmOptions": 6,
    "Allocation": 1,
    "Budget": 2,
    "CancelSessionRequest": 1,
    "Candidate": 3,
    "CreateSessionRequest": 3,
    "DeleteSessionRequest": 1,
    "Distribution": 6,
    "EnumerateOptions": 1,
    "EvaluateRequest": 8,
    "GetSessionRequest": 1,
    "GradientOptions": 1,
    "LibaOptions": 2,
    "Line": 3,
    "ListSessionsRequest": 4,
    "ListStepsRequest": 3,
    "NonSevaOptions": 2,
    "Problem": 10,
    "RunSettings": 5,
    "Session": 9,
    "SevaOptions": 1,
    "SsaOptions": 5,
    "Station": 10,
    "SubLine": 2,
    "WatchSessionRequest": 2,
}


def later_field(message: Any) -> str | None:
    """The path of the first field that is set, and that 1.0.0 does not know."""
    return next(_later_fields(message), None)


def _later_fields(message: Any) -> Iterator[str]:
    if (last := LAST_FIELDS.get(message.DESCRIPTOR.name)) is None:
        return
    for field, value in message.ListFields():
        if field.name == "doubts":  # to ignore them changes no answer
            continue
        if field.number > last:
            yield field.name
        elif hasattr(value, "ListFields"):
            yield from (f"{field.name}.{path}" for path in _later_fields(value))
        elif field.message_type and field.message_type.name in LAST_FIELDS:
            for index, each in enumerate(value):
                yield from (f"{field.name}[{index}].{path}" for path in _later_fields(each))


def acknowledge(request: EvaluateRequest, response: EvaluateResponse) -> None:
    """Say in a response that all of its request was understood."""
    response.request_fields[:] = [field.name for field, _ in request.ListFields()]


def ignored_in_evaluation(request: EvaluateRequest, response: EvaluateResponse) -> str | None:
    """A field of the request that the server did not know, if there is one."""
    if not response.request_fields:
        return later_field(request)
    # An optimizer of 1.0.0 in front of later evaluators loses these when it splits a batch.
    last = LAST_FIELDS["EvaluateRequest"]
    sent = (field.name for field, _ in request.ListFields() if field.number > last)
    return next((name for name in sent if name not in response.request_fields), None)


def ignored_in_session(session: Session) -> str | None:
    """A field of the problem that was ignored, if a 1.0.0 optimizer last wrote to this session."""
    # 1.0.0 keeps a problem's unknown fields, but writes the progress without a search version.
    by_first_release = session.name and not session.progress.search_version
    return later_field(session.problem) if by_first_release else None


def too_old(server: str, field: str) -> str:
    return (
        f"{server} is of release 1.0.0, which does not know {field}, and would answer another "
        "question than this one. Upgrade it."
    )
