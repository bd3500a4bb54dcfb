"""The code with which `bufferplan ui` starts a browser."""

import os
import socket
import sys
import time

import pytest

from bufferplan.ui.launch import LaunchCode

NOBODY = 65534


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


def redeem(launch, code, listener, caller=None):
    with caller or socket.socket() as connection:
        connection.connect(listener.getsockname())
        return launch.redeem(code, connection.getsockname()[1], listener.getsockname()[1])


def test_there_is_none_until_a_browser_is_started(listener):
    assert redeem(LaunchCode("token"), "", listener) is None


def test_it_expires(listener, monkeypatch):
    launch, now = LaunchCode("token"), time.monotonic
    code = launch.issue()
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: now() + 121)
        assert redeem(launch, code, listener) is None
    assert redeem(launch, code, listener) == "token"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who owns a socket")
def test_another_user_can_neither_use_it_nor_use_it_up(listener, monkeypatch):
    launch, caller = LaunchCode("token"), socket.socket()
    code = launch.issue()
    with monkeypatch.context() as patch:
        if os.geteuid() == 0:
            os.fchown(caller.fileno(), NOBODY, NOBODY)
        else:  # only root can give a socket away, so the server takes itself for someone else
            patch.setattr(os, "geteuid", lambda: NOBODY)
        assert redeem(launch, code, listener, caller) is None
    assert redeem(launch, code, listener) == "token"
