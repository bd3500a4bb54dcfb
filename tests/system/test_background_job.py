"""A shell starts a background job with SIGINT ignored, which its children would inherit."""

import signal
import subprocess
import sys


def test_sigint_ends_a_process_that_a_test_starts():
    with subprocess.Popen(["sleep", "5"]) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT


def test_it_does_so_when_the_tests_are_a_background_job():
    test = f"{__file__}::{test_sigint_ends_a_process_that_a_test_starts.__name__}"
    command = ["sh", "-c", '"$@" & wait $!', "sh", sys.executable, "-m", "pytest", test]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout
