"""Real server processes on loopback, and the real command."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

COMMAND = [sys.executable, "-m", "bufferplan"]
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# Below the range that the system hands out, and apart for each process, so that a port stays free
# between being chosen and being bound, and while its server restarts.
_PORTS = iter(range(10_000 + os.getpid() % 40 * 500, 32_000))


def free_port():
    for port in _PORTS:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise RuntimeError("out of ports")


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run_json(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def until(condition, seconds=120):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def fetch(url):
    try:
        with _DIRECT.open(url, timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""
    except OSError:
        return None, ""


class Server:
    def __init__(self, service, flags, directory):
        self.port, self.metrics_port = free_port(), free_port()
        self.target = f"127.0.0.1:{self.port}"
        self.log = directory / f"{service or 'both'}-{self.port}.log"
        self._command = [*COMMAND, "serve", *filter(None, [service]), *map(str, flags)]
        self._command += [
            "--listen",
            self.target,
            "--metrics-listen",
            f"127.0.0.1:{self.metrics_port}",
        ]

    def start(self, wait=True):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        return self.wait() if wait else self

    def wait(self):
        until(lambda: self.process.poll() is not None or self.get("/readyz")[0] == 200)
        assert self.process.poll() is None, self.log.read_text()
        return self

    def get(self, path):
        return fetch(f"http://127.0.0.1:{self.metrics_port}{path}")

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def peak_mib(self):
        """On Linux."""
        with open(f"/proc/{self.process.pid}/status") as status:
            return next(int(row.split()[1]) for row in status if row.startswith("VmHWM")) / 1024

    def forget_peak(self):
        with open(f"/proc/{self.process.pid}/clear_refs", "w") as references:
            references.write("5")

    def stop(self, how=None):
        """By a signal, or else by killing it."""
        self.process.send_signal(how) if how else self.process.kill()
        return self.process.wait(60)


class Servers:
    """Starts servers, and ends those that it started."""

    def __init__(self, directory):
        self._directory, self._started = directory, []
        self.sqlite = f"sqlite:///{directory}/sessions.db"

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for server in self._started:
            server.stop()

    def start(self, service, *flags, wait=True):
        server = Server(service, flags, self._directory).start(wait=False)
        self._started.append(server)
        return server.wait() if wait else server

    def evaluator(self, *flags, wait=True):
        return self.start("evaluator", *flags, wait=wait)

    def optimizer(self, evaluators, *flags, database=None, wait=True):
        flags = (
            "--evaluator",
            target_of(evaluators),
            "--database",
            database or self.sqlite,
            *flags,
        )
        return self.start("optimizer", *flags, wait=wait)

    def both(self, *flags):
        return self.start(None, "--database", self.sqlite, *flags)


def target_of(servers):
    return "ipv4:" + ",".join(server.target for server in servers)
