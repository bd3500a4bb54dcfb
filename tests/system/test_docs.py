"""The docs' commands and snippets run, and their sample output and lists match the code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from bufferplan.cli import app
from scripts.column_table import with_table
from tests.support.lines import EXAMPLES, ROOT
from tests.support.servers import free_port, run

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (.*) -->\n)?```(sh|python)\n((?s:.*?))```")
SAMPLE = re.compile(r"<!-- (?:demo|output) -->\n```text\n(.*?)```", re.DOTALL)


def blocks(page):
    """All but those that say why they are not run, and make's own, which are running this."""
    found = BLOCK.findall(page.read_text())
    return [
        block
        for block in found
        if not (block[0].startswith("not run") or block[2].startswith("make "))
    ]


def rows_not_printed(page, printed):
    """A page may show only some rows of the output, and space their columns differently."""
    rows = {" ".join(row.split()) for row in printed.splitlines()}
    shown = "".join(SAMPLE.findall(page.read_text())).splitlines()
    return [row for row in shown if row and " ".join(row.split()) not in rows]


def anchor_of(heading):
    """As GitHub makes it: in lower case, without punctuation, and with hyphens for spaces."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def reference(name):
    return (ROOT / "docs/reference" / name).read_text()


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path, servers):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {
        "PATH": path,
        "BUFFERPLAN_DATABASE": servers.sqlite,
        "no_proxy": "127.0.0.1",
    }
    if any(note == "with a server" for note, _, _ in blocks(page)):
        if not (shutil.which("curl") and shutil.which("jq")):
            pytest.skip("needs curl and jq")
        http = f"127.0.0.1:{free_port()}"
        server = servers.both("--http-listen", http, "--token", "docs")
        env |= {
            "URL": f"http://{http}",
            "BUFFERPLAN_OPTIMIZER": server.target,
            "BUFFERPLAN_TOKEN": "docs",
        }
    printed = ""
    for note, language, code in blocks(page):
        command = (
            [sys.executable, "-c"] if language == "python" else ["bash", "-euo", "pipefail", "-c"]
        )
        done = subprocess.run(
            [*command, code], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
        )
        warns = "warning" in done.stderr.lower()
        assert (done.returncode, warns) == (0, note == "with doubts"), code + done.stderr
        printed += done.stdout
    if page != README:
        assert rows_not_printed(page, printed) == [], printed


def test_the_readme_shows_what_the_demo_prints():
    assert SAMPLE.search(README.read_text())
    printed = run("optimize", EXAMPLES / "gearbox.csv").stdout
    assert rows_not_printed(README, printed) == [], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in map(anchor_of, headings), anchor


def test_the_reference_lists_every_flag_column_and_metric():
    commands = typer.main.get_command(app).commands
    commands = [*commands.values(), *commands["sessions"].commands.values()]
    flags = {
        name
        for command in commands
        for each in command.params
        for name in (*each.opts, *each.secondary_opts)
        if name[0] == "-"
    }
    assert set(re.findall(r"--[a-z][a-z-]+", reference("cli.md"))) == flags

    page = reference("line-files.md")
    assert page == with_table(page), "Run: python scripts/column_table.py"

    modules = [*ROOT.glob("*/metrics.py"), *ROOT.glob("common/*/metrics.py")]
    sources = "".join(path.read_text() for path in modules)
    listed = {
        name.removesuffix("_total")
        for name in re.findall(r"`(bufferplan_\w+)`", reference("api.md"))
    }
    assert listed == set(re.findall(r'"(bufferplan_\w+)"', sources))
