"""The HTTP routes of our own server: no 5xx, no traceback, and no work that cannot be ended."""

import base64
import json
import time
from contextlib import contextmanager
from urllib.parse import quote

import httpx
from google.protobuf.json_format import MessageToDict

from bufferplan import read_line
from bufferplan.rpc.encode import line_message
from optimizer_service.algorithms import ALGORITHMS
from optimizer_service.http.routes import ROUTES
from tests.fuzzing import mutations
from tests.fuzzing.line_files import DOCUMENTS, line_file
from tests.support.lines import case
from tests.support.servers import Servers, free_port, until

RUN = {"parts": 300, "warmup": 30, "replications": 2}
# A valid request may ask for minutes of simulation. It must then stop when its caller hangs up.
SIMULATING, PATIENCE = {"Evaluate", "WriteReport"}, 3
PAGES = ["/", "/index.html", "/openapi.json", "/icon.svg", "/%2e%2e/%2e%2e/", "//", "/v1/"]
HEADERS = ["Host", "Origin", "Authorization", "Content-Type", "Range", "If-None-Match", "Accept"]


def sound_request(rng, method, session):
    line = rng.choice([case("seong-09")[0], read_line(rng.choice(DOCUMENTS))])
    slots = [{"slots": [rng.randint(1, 6) for _ in line.stations[1:]]}]
    line = MessageToDict(line_message(line.with_buffers(slots[0]["slots"])))
    if method in ("ReadLineFile", "WriteLineFile"):
        form, content = line_file(rng)
        read = {"file": {"name": f"line.{form}", "content": base64.b64encode(content).decode()}}
        write = {"line": line, "name": f"plan.{form}"} | rng.choice([{}, {"like": read}])
        return read if method == "ReadLineFile" else write
    problem = {"line": line, "run": RUN, "algorithm": rng.choice(["", *ALGORITHMS])}
    throughput = {"mean": 2, "halfWidth": 0.1, "unit": "parts/h"}
    own, other = ({"throughput": throughput, "replications": [2, x]} for x in (2.1, 1.9))
    return {
        "Summarize": rng.choice([{"session": session}, {"evaluation": own, "against": other}]),
        "DrawLine": {"line": line, "width": rng.randint(2, 12)},
        "Evaluate": {"line": line, "candidates": slots, "run": RUN},
        "CreateSession": {"session": {"problem": problem}},
        "PruneSessions": {"olderThan": "3600s"},
        "WriteReport": rng.choice([{"session": session}, {"line": line, "allocations": slots}]),
    }.get(method, {})


def set_any_field(rng, fields, message):
    """One that the protos have, at any depth, to a value of its type."""
    field = rng.choice(message.fields)
    present = [f for f in message.fields if f.message_type and f.json_name in fields]
    field = rng.choice(present) if present and rng.random() < 0.6 else field
    nested, is_list = field.message_type, field.default_value == []
    if nested and nested.GetOptions().map_entry:
        fields[field.json_name] = {rng.choice(mutations.WORDS): _value(rng, nested.fields[1])}
    elif nested and nested.file.package == message.file.package:
        inner = fields.setdefault(field.json_name, [{}] if is_list else {})
        if nested.fields:
            set_any_field(rng, rng.choice(inner) if is_list else inner, nested)
    else:
        values = [_value(rng, field) for _ in range(rng.choice([1, 3]))]
        fields[field.json_name] = values if is_list else values[0]


def _value(rng, field):
    if field.enum_type:
        return rng.choice([*field.enum_type.values_by_name, 99])
    if field.type == field.TYPE_BOOL:
        return rng.random() < 0.8
    if field.type == field.TYPE_DOUBLE:
        return rng.choice([*mutations.NUMBERS, "NaN", "Infinity"])
    if field.type in (field.TYPE_INT32, field.TYPE_INT64):
        return rng.choice([number for number in mutations.NUMBERS if isinstance(number, int)])
    return rng.choice([*mutations.WORDS, "0s", "-1s", "315576000000s"])


def request_for(rng, session):
    """A method's name, and the arguments of a request."""
    [route] = rng.choices(ROUTES, [6 if route.has_body else 1 for route in ROUTES])
    word = quote(rng.choice(mutations.WORDS), safe="")
    name = session.removeprefix("sessions/") if rng.random() < 0.7 else word
    request = {"method": route.verb, "url": route.path.replace("{id}", name)}
    request["headers"] = {"Content-Type": "application/json"}
    if route.has_body:
        fields = json.loads(json.dumps(sound_request(rng, route.method.name, session)))
        for _ in range(rng.choice([0, 1, 1, 2, 3])):
            set_any_field(rng, fields, route.method.input_type)
        body = json.dumps(mutations.spoiled_document(rng, fields) if rng.random() < 0.2 else fields)
        spoil = rng.random() < 0.05
        request["content"] = mutations.spoiled_bytes(rng, body.encode()) if spoil else body
    elif route.query_fields and rng.random() < 0.7:
        field = rng.choice(route.query_fields)
        request["params"] = {field.json_name: rng.choice(["", "a="]) + str(_value(rng, field))}
    if rng.random() < 0.1:
        request["headers"][rng.choice(HEADERS)] = rng.choice([word, "[", "a:b:c", "bytes=9-1"])
    if rng.random() < 0.08:
        request["url"] = rng.choice(PAGES) + rng.choice(["", word])
        request["method"] = rng.choice(["GET", "GET", "HEAD", "POST", "OPTIONS"])
    return route.method.name, request


@contextmanager
def target(directory):
    port, last = free_port(), {"session": "sessions/none", "log": 0}
    base = f"http://127.0.0.1:{port}"
    with Servers(directory) as servers, httpx.Client(trust_env=False, timeout=60) as http:
        server = servers.both("--http-listen", port, "--ui")

        def follow(name):
            """For a moment, since a search may fail where its request was taken."""
            last["session"], deadline = name, time.monotonic() + 1
            while time.monotonic() < deadline:
                if http.get(f"{base}/v1/{name}").json()["state"].endswith(("EEDED", "FAILED")):
                    break
                time.sleep(0.02)
            http.post(f"{base}/v1/{name}:cancel").raise_for_status()

        def case(rng):
            method, request = request_for(rng, last["session"])
            (directory / "request.txt").write_text(ascii(request))
            request["url"] = base + request["url"]
            try:
                response = http.request(**request, timeout=PATIENCE if method in SIMULATING else 60)
            except httpx.ReadTimeout:
                assert method in SIMULATING, "no answer"
                until(lambda: not server.metric("bufferplan_queued_requests"), 45)
                return "hung up on"
            if request["url"].endswith("/v1/sessions") and response.status_code == 200:
                is_created = request["method"] == "POST" and response.json()["name"]
                if is_created:
                    follow(is_created)
            log = server.log.read_text()
            new, last["log"] = log[last["log"] :], len(log)
            assert "Traceback" not in new, new.replace("\\n", "\n")
            assert response.status_code < 500, response.text
            return str(response.status_code)

        yield case
