"""What each release's workbench stored in a browser, and what its page then showed of that."""

import json
import sqlite3
import zipfile
from contextlib import closing

from playwright.sync_api import expect

from tests.support.browser import LAPTOP, Planner, chromium
from tests.support.spreadsheets import Sheet, cells, workbook
from tests.support.workbench import Workbench

_TABLE = """station,cycle_time [s],cv,mtbf [min],Fix,buffer
Saw,30,0.3,60,3,3
Drill,34,0.3,40,3,0
Polish,33,0.3,50,3,3
Pack,20,0.3,,,"""
_WORKBOOK, _EXAMPLE, _WITHOUT_FILE = "Werk.xlsx", "pumps.csv", "asked elsewhere"

_READ_STORAGE = """async () => {
    const done = (request) => new Promise((resolve) => request.onsuccess = resolve)
        .then(() => request.result);
    const databases = [];
    for (const {name, version} of await indexedDB.databases()) {
        const [database, stores] = [await done(indexedDB.open(name)), {}];
        for (const store of database.objectStoreNames) {
            const all = database.transaction(store).objectStore(store);
            const [keys, values] = await Promise.all([all.getAllKeys(), all.getAll()].map(done));
            stores[store] = keys.map((key, index) => [key, values[index]]);
        }
        databases.push({name, version, stores});
    }
    const {token, ...session} = sessionStorage;
    return {databases, local: {...localStorage}, session};
}"""
_WRITE_STORAGE = """async ({databases, local, session}) => {
    Object.assign(localStorage, local);
    Object.assign(sessionStorage, session);
    for (const {name, version, stores} of databases) {
        const request = indexedDB.open(name, version);
        request.onupgradeneeded = () => {
            for (const [store, entries] of Object.entries(stores)) {
                const created = request.result.createObjectStore(store);
                for (const [key, value] of entries) created.put(value, key);
            }
        };
        await new Promise((resolve) => request.onsuccess = resolve);
        request.result.close();
    }
}"""


def record(archive, scratch):
    """The archive has the browser's storage, the server's sessions, and what the page showed."""
    (directory := scratch / "workbench").mkdir()
    with Workbench(directory) as server, chromium() as browser:
        planner = Planner(browser.new_context(viewport=LAPTOP)).visit(server.address)
        _work_on_an_example(planner)
        _work_on_a_line_without_a_file(planner, server)
        _work_on_a_workbook(planner)
        storage = planner.page.evaluate(_READ_STORAGE)
        with closing(sqlite3.connect(directory / "sessions.db")) as database:
            database.execute("VACUUM INTO ?", [str(directory / "copy.db")])
        planner.page.reload()
        page = shown(planner)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as kept:
        kept.write(directory / "copy.db", "sessions.db")
        kept.writestr("storage.json", json.dumps(storage))
        kept.writestr("shown.json", json.dumps(page))


def restore(planner, server, storage):
    planner.page.goto(f"{server.url}/page/icon.svg")  # the page's origin, without its script
    planner.page.evaluate(_WRITE_STORAGE, storage)


def shown(planner):
    """The work on each line. It holds what the planner entered, and none of the page's wording."""
    page = planner.page
    expect(page.get_by_role("heading", level=1)).to_have_text(_WORKBOOK)
    expect(page.locator(".answer dl")).to_contain_text("parts/h")
    found = {_WORKBOOK: _work(planner)}
    for name in (_WITHOUT_FILE, _EXAMPLE):
        planner.button("Open another…").click()
        page.locator("main > .list").get_by_role("button", name=name).first.click()
        expect(page.get_by_role("heading", level=1)).to_have_text(name)
        found[name] = _work(planner)
    return found


def _work_on_an_example(planner):
    planner.page.get_by_role("button", name="pumps").first.click()
    _enter(planner, "Pallets", 40)
    planner.page.locator(".diagram [type=range]").first.press("ArrowUp")
    planner.button("Keep as a scenario").click()


def _work_on_a_line_without_a_file(planner, server):
    line = {"stations": [{"processing": {"mean": 1, "cv": 0.5}}] * 3}
    session = {"problem": {"line": line, "slots": 2}, "labels": {"file": _WITHOUT_FILE}}
    with server.http() as http:
        http.post("/v1/sessions", json={"session": session}).raise_for_status()
    planner.page.reload()
    planner.page.get_by_role("button", name=_WITHOUT_FILE).click()
    expect(planner.page.locator(".answer dl")).to_be_visible()
    _enter(planner, "Slots after M2", 7)


def _work_on_a_workbook(planner):
    page, table = planner.page, cells(_TABLE)
    planner.drop(_WORKBOOK, workbook(Sheet(table[:3], "Old"), Sheet(table, "New")))
    page.get_by_role("combobox", name="Sheet").select_option("New")
    expect(page.get_by_role("main")).to_contain_text("30 · 34 · 33")
    page.get_by_label("Read Fix as").select_option("mttr")
    page.get_by_label("Unit of Fix").select_option("min")
    expect(page.get_by_label("MTTR of Drill")).to_have_value("3")
    _enter(planner, "Slots after Drill", 2)
    planner.button("Keep as a scenario").click()
    _enter(planner, "Name of scenario 1", "Two after Drill")
    _enter(planner, "MTTR of Drill", 1.5)
    _enter(planner, "Slot cost of Saw", 100)
    planner.button("Keep as a scenario").click()
    planner.settled()
    page.locator("summary#limits").click()
    answer = planner.ask("slots", Slots_in_all=9, Lead_time=30)
    expect(answer).to_contain_text("Shown in the line")
    _enter(planner, "Slots after Saw", 11)
    planner.button("Undo").click()
    planner.settled()


def _enter(planner, label, value):
    planner.page.get_by_label(label, exact=True).fill(str(value))
    planner.page.keyboard.press("Enter")
    planner.drawn()


def _work(planner):
    planner.settled()
    work = {
        "form": _values(planner, ".question :is(input, select)"),
        "trial": _trial(planner),
        "redone": _trials_while_possible(planner, "Redo"),
        "undone": _trials_while_possible(planner, "Undo"),
        "scenarios": {},
    }
    for name in _values(planner, ".scenarios input"):
        planner.button(f"Load {name}").click()
        work["scenarios"][name] = _trial(planner)
    return work


def _trials_while_possible(planner, label):
    trials = []
    while planner.button(label).is_enabled():
        planner.button(label).click()
        trials.append(_trial(planner))
    return trials


def _trial(planner):
    return {"slots": planner.slots(), "edits": _values(planner, ".stations input.changed")}


def _values(planner, selector):
    return planner.page.locator(selector).evaluate_all("all => all.map((each) => each.value)")
