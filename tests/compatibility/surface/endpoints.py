"""A running server's HTTP routes and metrics."""

import json
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.support.servers import Servers, fetch, free_port, run_json

_VARYING_LABELS = ("le", "service", "method", "code")  # their values follow from the calls made


@contextmanager
def serving(directory):
    with Servers(directory) as servers:
        address = f"127.0.0.1:{free_port()}"
        server = servers.both("--http-listen", address, "--ui")
        server.url = f"http://{address}"
        yield server


def routes(server):
    for path in ("/metrics", "/healthz", "/readyz"):
        yield f"GET {path}: answers {server.get(path)[0]}"
    document = json.loads(fetch(f"{server.url}/openapi.json")[1])
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            route = f"{verb.upper()} {path}"
            yield f"{route}: calls {operation['operationId']}"
            for parameter in operation.get("parameters", ()):
                yield f"{route}: takes {parameter['name']} in the {parameter['in']}"


def metrics(server):
    run_json("sessions", "list", "--optimizer", server.target)  # some appear with the first call
    for family in text_string_to_metric_families(server.get("/metrics")[1]):
        for name, labels, *_ in family.samples:
            if name.startswith("bufferplan_") and not name.endswith("_created"):
                yield f"{name}: is of a {family.type}"
                for label, value in labels.items():
                    yield f"{name}: has the label {label}"
                    if label not in _VARYING_LABELS:
                        yield f"{name}: {label} can be {value}"
