"""The real `bufferplan ui`."""

import os
import signal
import subprocess

import httpx

from tests.support.servers import COMMAND, free_port


class Workbench:
    def __init__(self, directory, *arguments, command=COMMAND, browser=None):
        self.url = f"http://127.0.0.1:{free_port()}"
        self.log = directory / f"ui-{self.url.rpartition(':')[2]}.log"
        self._directory = directory
        self._command = [*command, "ui", *map(str, arguments)]
        self._environment = None
        if browser:
            self._environment = os.environ | {"BROWSER": str(browser)}
        else:
            self._command.append("--no-browser")
        self._command += ["--listen", self.url.removeprefix("http://")]
        if "--optimizer" not in arguments:
            self._command += ["--database", f"sqlite:///{directory}/sessions.db"]

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self._command,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                cwd=self._directory,
                env=self._environment,
            )
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith(f"{self.url}/#token="), self.log.read_text()
        self.token = self.address.partition("=")[2]
        return self

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        self.process.stdout.close()
        return self.process.wait(60)

    def http(self):
        headers = {"Authorization": f"Bearer {self.token}"}
        return httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=120)
