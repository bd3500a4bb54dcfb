"""A pytest plugin: where CI is set, a test that is skipped fails."""

import os

import pytest


def _refuse_skip(report):
    if report.skipped and os.environ.get("CI", "").lower() not in ("", "0", "false"):
        reason = getattr(report, "wasxfail", None) or report.longrepr
        report.outcome, report.longrepr = "failed", f"Nothing may be skipped in CI: {reason}"
        vars(report).pop("wasxfail", None)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
