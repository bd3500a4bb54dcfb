"""Who is let in, and where the services are."""

import base64
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.browser import Planner
from tests.support.lines import EXAMPLES
from tests.support.servers import free_port, run, until
from tests.support.workbench import Workbench

LINE = {"stations": [{"processing": {"mean": 1}}, {"processing": {"mean": 2}}]}


def test_the_page_is_open_and_the_api_needs_the_token(http):
    del http.headers["Authorization"]
    page = http.get("/")
    assert (page.status_code, http.get("/v1/examples").status_code) == (200, 401)
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    assert http.get("/", headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    assert http.get("/page/%2e%2e/site.py").status_code == 404


def test_other_pages_are_refused_even_with_the_token(http, workbench):
    port = workbench.url.rpartition(":")[2]
    for headers, status in [
        ({"Host": f"localhost:{port}"}, 200),
        ({"Origin": workbench.url}, 200),
        ({"Host": f"other.example:{port}"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ]:
        assert http.get("/v1/sessions", headers=headers).status_code == status, headers


def test_an_optimizer_offers_the_page_and_another_workbench_can_use_it(servers, tmp_path):
    url = f"http://127.0.0.1:{free_port()}"
    (tmp_path / "readers").write_text("reader")
    access = ("--token", "plant", "--read-only-token-file", tmp_path / "readers")
    server = servers.both("--http-listen", url.removeprefix("http://"), "--ui", *access)
    with httpx.Client(base_url=url, trust_env=False, timeout=120) as plant:
        assert "<title>bufferplan" in plant.get("/").text
        assert plant.get("/v1/examples").status_code == 401
        # As a proxy in front of it would pass a call on.
        plant.headers.update({"Authorization": "Bearer plant", "Host": "plan.example"})
        assert "/v1/files:read" in plant.get("/openapi.json").json()["paths"]
        reader, file = {"Authorization": "Bearer reader"}, {"file": {"name": "line.csv"}}
        assert plant.post("/v1/files:read", json=file, headers=reader).status_code == 200
        assert plant.post("/v1/sessions", json={}, headers=reader).status_code == 403

        refused = run("ui", "--no-browser", "--optimizer", server.target)
        assert (refused.returncode, refused.stdout) == (1, "")
        assert "needs a valid bearer token" in refused.stderr

        file = EXAMPLES / "gearbox.csv"
        flags = (file, "--optimizer", server.target, "--token", "plant")
        with Workbench(tmp_path, *flags) as own, own.http() as http:
            given = http.get("/v1/examples").json()["given"]
            assert base64.b64decode(given["content"]) == file.read_bytes()
            body = {"session": {"problem": {"line": LINE, "slots": 2}}}
            name = http.post("/v1/sessions", json=body).json()["name"]
            until(lambda: "result" in http.get(f"/v1/{name}").json())
            assert plant.post("/v1/reports", json={"session": name}).status_code == 200

            endless = {"line": LINE, "candidates": [{"slots": [0]}]}
            endless["run"] = {"parts": 10**9, "replications": 400}
            with pytest.raises(httpx.ReadTimeout):
                http.post("/v1/evaluate", json=endless, timeout=1)
            until(lambda: server.metric("bufferplan_queued_requests") == 0, 60)
            with ThreadPoolExecutor() as other:
                other.submit(http.post, "/v1/evaluate", json=endless)
                until(lambda: server.metric("bufferplan_queued_requests"))
                assert own.stop(signal.SIGINT) == 0
            assert "Traceback" not in own.log.read_text()


def test_bad_arguments_end_it_at_once(workbench):
    for arguments, code, words in [
        (["ui", "nowhere.csv"], 2, "nowhere.csv: cannot be read"),
        (["ui", "--listen", workbench.url.removeprefix("http://")], 1, "Cannot listen on"),
        (["serve", "--ui"], 2, "--ui: needs --http-listen"),
    ]:
        done = run(*arguments)
        assert (done.returncode, words in done.stderr) == (code, True), done.stderr


def test_a_report_is_made_with_its_callers_rights(servers, tmp_path):
    (tmp_path / "readers").write_text("reader")
    port, access = free_port(), ("--token", "plant", "--read-only-token-file", tmp_path / "readers")
    server = servers.both("--http-listen", port, *access)
    url, headers = f"http://127.0.0.1:{port}", {"Authorization": "Bearer plant"}
    with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=120) as http:
        body = {"session": {"problem": {"line": LINE, "slots": 2}}}
        name = http.post("/v1/sessions", json=body).json()["name"]
        until(lambda: "result" in http.get(f"/v1/{name}").json())

        def report(token):
            headers = {"Authorization": f"Bearer {token}"}
            reply = http.post("/v1/reports", json={"session": name}, headers=headers)
            return base64.b64decode(reply.json()["file"]["content"]).decode()

        def sessions_created():
            return server.metric("bufferplan_rpcs_total", method="CreateSession", code="OK")

        page = report("reader")
        assert sessions_created() == 1
        assert name in page
        assert "could not be ranked: that needs a new session, which a read-only token" in page
        assert "could not be ranked" not in report("plant")
        assert sessions_created() == 2


def test_the_browser_is_given_no_token_but_an_address_that_works_once(context, tmp_path):
    browser, arguments = tmp_path / "browser", tmp_path / "arguments"
    browser.write_text(f'#!/bin/sh\necho "$@" > "{arguments}"\n')
    browser.chmod(0o700)
    with Workbench(tmp_path, browser=browser) as own:
        address = until(lambda: arguments.exists() and arguments.read_text().strip())
        assert own.token not in address
        code = {"Authorization": f"Bearer {address.partition('=')[2]}"}
        assert httpx.get(f"{own.url}/v1/sessions", headers=code, trust_env=False).status_code == 401
        for wrong in (f"{address}x", f"{own.url}/?code=%C3%A9"):
            assert httpx.get(wrong, trust_env=False).headers["location"] == "/"

        planner = Planner(context).visit(address)
        planner.page.get_by_role("button", name="Start here").wait_for()
        assert planner.page.evaluate("sessionStorage.token") == own.token
        assert (planner.page.url, planner.errors) == (f"{own.url}/", [])
        assert httpx.get(address, trust_env=False).headers["location"] == "/"
