"""Embedded services with any temporary directory, and as on Windows."""

import os
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import httpx
import psutil
import pytest
from google.protobuf.json_format import MessageToDict

import bufferplan
from bufferplan.rpc.embedded import EmbeddedServices
from bufferplan.rpc.encode import line_message
from tests.support import servers as support
from tests.support.lines import QUICK, ROOT, case

LINE, SLOTS = case("seong-09")
# What Python lacks on Windows, and a signal to stand in for the one that it has there.
AS_ON_WINDOWS = """
import asyncio, os, platformdirs, signal, socket
def refuse(*_): raise NotImplementedError
asyncio.SelectorEventLoop.add_signal_handler = refuse
signal.SIGBREAK = signal.SIGUSR1
del socket.AF_UNIX, os.sched_getaffinity, os.fork, os.getuid, signal.SIGKILL, signal.SIGHUP
del signal.pthread_sigmask
socket.socketpair = lambda pair=socket.socketpair: pair(1)
from bufferplan.cli import main
main()
"""


def main_job(directory):
    with bufferplan.connect(database=f"sqlite:///{directory}/s.db", patience=0) as client:
        return client.optimize(LINE, SLOTS, algorithm="liba", **QUICK).slots


@pytest.mark.parametrize("name", ["a#b", "a?b", "a%20b", "a b", "ж" * 40, "long" * 40, None])
def test_any_temporary_directory_will_do(name, tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory() as short:
        directory = Path(short, name or "missing")
        if name:
            directory.mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(directory))
        assert main_job(tmp_path) == SLOTS
        assert list(Path(short).glob("*/*")) == []


def test_a_socket_is_in_a_directory_that_only_its_user_can_enter(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "/tmp")
    with closing(EmbeddedServices()) as services:
        path = Path(services.start_evaluator().removeprefix("unix:"))
        assert (path.is_socket(), stat.S_IMODE(path.parent.stat().st_mode)) == (True, 0o700)


def listening(pid):
    found = psutil.Process(pid).net_connections("tcp")
    return {each.laddr for each in found if each.status == psutil.CONN_LISTEN}


def assert_closed_to_others(addresses):
    for host, port in addresses:
        assert host.endswith("127.0.0.1")
        for token in (None, "guess"):
            credentials = bufferplan.Credentials(token)
            with (
                bufferplan.connect(f"127.0.0.1:{port}", credentials=credentials) as other,
                pytest.raises(bufferplan.AccessDenied),
            ):
                other.evaluate(LINE, [1, 1, 1], **QUICK)


def test_without_sockets_the_ports_are_on_loopback_and_need_the_token(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socketpair", partial(socket.socketpair, socket.AF_UNIX))
    monkeypatch.delattr(socket, "AF_UNIX")
    before = listening(os.getpid())
    with bufferplan.connect(database=f"sqlite:///{tmp_path}/s.db") as client:
        assert client.optimize(LINE, SLOTS, algorithm="liba", **QUICK).slots == SLOTS
        ours = listening(os.getpid()) - before
        assert len(ours) == 2
        assert_closed_to_others(ours)
    assert not ours & listening(os.getpid())


def test_a_server_as_on_windows_works_and_stops_at_ctrl_break(servers, monkeypatch):
    monkeypatch.setattr(support, "COMMAND", [sys.executable, "-c", AS_ON_WINDOWS])
    server = servers.both("--http-listen", port := support.free_port())
    report = {"line": MessageToDict(line_message(LINE.with_buffers([1, 1, 1])))}
    url = f"http://127.0.0.1:{port}/v1/reports"
    assert httpx.post(url, json=report, trust_env=False, timeout=120).status_code == 200
    public = (server.port, server.metrics_port, port)
    private = [each for each in listening(server.process.pid) if each.port not in public]
    assert len(private) == 2
    assert_closed_to_others(private)
    assert server.stop(signal.SIGUSR1) == 0
    assert '"stopped"' in server.log.read_text()


def test_a_command_as_on_windows_pauses_its_session_at_ctrl_break(servers):
    job = ["optimize", "examples/cases/long-100.csv", "--slots=1000", "--algorithm=liba"]
    command = [sys.executable, "-c", AS_ON_WINDOWS, *job, "--database", servers.sqlite]
    with bufferplan.connect(database=servers.sqlite) as client:
        assert list(client.sessions()) == []
        with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
            try:
                support.until(lambda: any(session.iterations for session in client.sessions()))
                process.send_signal(signal.SIGUSR1)
                assert "To resume: bufferplan sessions watch" in process.communicate(timeout=60)[1]
            finally:
                process.kill()
        assert [session.state for session in client.sessions()] == ["queued"]
