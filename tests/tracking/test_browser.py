"""What `aide-repro ui` prints, followed in Chromium."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import time

import pytest
from stores import settings
from terminal import SMALL, typed

from aide_repro.experiment.groups import keep_group
from aide_repro.experiment.job import load_or_run
from aide_repro.tracking import mirror

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"), pytest.mark.slow]

PROBLEM = [*SMALL, "reg.lam=0.1", "iterations=40"]
JOBS = {name: [f"algorithm={name}", "algorithm.step=1"] for name in ("gd", "agd")}
JOBS |= {name: [f"algorithm={name}"] for name in ("lbfgs", "newton")}
SWEEPS = ["gd,agd", "lbfgs,newton", "gd,lbfgs", "gd,newton"]  # in each, the second needs fewer rounds
PATIENCE = 90  # seconds, for a busy machine


@pytest.fixture
def printed(root, monkeypatch):
    """By `aide-repro ui` after these sweeps, while its server runs."""
    for started, sweep in enumerate(SWEEPS):
        members = [load_or_run(settings(root, *JOBS[name], *PROBLEM)) for name in sweep.split(",")]
        mirror(root, [keep_group(root, sweep, "a command", members, started, None)])
    servers = []
    monkeypatch.setattr("os.execv", lambda _, words: servers.append(subprocess.Popen(words, start_new_session=True)))
    try:
        yield typed(root.parent, "ui", "--port", 0).out
    finally:
        for server in servers:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@pytest.fixture
def page():
    only_loopback = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[*only_loopback, "--disable-gpu"])
        page = browser.new_page(viewport={"width": 1500, "height": 800})
        page.set_default_timeout(1000 * PATIENCE)
        playwright.expect.set_options(timeout=1000 * PATIENCE)
        # For its assistant, MLflow's server would look for other programs on this machine.
        session = page.context.new_cdp_session(page)
        session.send("Network.enable")
        session.send("Network.setBlockedURLs", {"urls": ["*/mlflow/assistant/*"]})
        yield page
        browser.close()


def wait_for_server(link):
    address, deadline = ("127.0.0.1", int(re.search(r":(\d+)/", link)[1])), time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(ConnectionError), socket.create_connection(address):
            return
        time.sleep(0.1)
    pytest.fail("MLflow's server did not start.")


def assert_listed(page, *methods):
    """The table has these methods, the quickest first, each with a colour of its own."""
    playwright.expect(page.locator(".ag-row a")).to_have_text([re.compile(f"^{method} ·") for method in methods])
    playwright.expect(page.get_by_role("columnheader", name="rounds_to_1e-06").first).to_be_in_viewport()
    dots = page.get_by_test_id("experiment-view-table-run-color")
    assert len(set(dots.evaluate_all("dots => dots.map(dot => getComputedStyle(dot).backgroundColor)"))) == len(methods)


def assert_charted(page, *methods):
    """The first chart is by rounds, and has these methods, the quickest first, each in a colour of its own."""
    chart = page.get_by_test_id("experiment-view-compare-runs-card").first
    legend = chart.get_by_text("(log10_suboptimality_by_round)")
    playwright.expect(legend).to_have_text([re.compile(f"^{method} ·") for method in methods])
    lines = chart.locator(".scatterlayer .js-line")
    playwright.expect(lines).to_have_count(2 * len(methods))  # MLflow draws each twice
    assert len(set(lines.evaluate_all("lines => lines.map(line => line.style.stroke)"))) == len(methods)


def test_the_first_link_a_reload_back_and_the_colours_of_overlapping_sweeps(printed, page):
    link = re.search(r"http://\S+", printed)[0]
    wait_for_server(link)
    page.goto(link)
    assert_charted(page, "newton", "gd")
    for sweep in SWEEPS[:-1]:
        page.get_by_test_id("saved-views-trigger").click()
        page.get_by_role("menu").get_by_text(sweep).click()
        assert_listed(page, *reversed(sweep.split(",")))
    page.locator("label:has(input[value=CHART])").click()
    assert_charted(page, "lbfgs", "gd")

    page.get_by_role("button", name=re.search(r'first press "(.+?)"', printed)[1]).click()
    page.reload()
    assert_charted(page, "lbfgs", "gd")

    page.locator(".ag-header-select-all input:visible").first.click()
    page.get_by_role("button", name="Compare", exact=True).click()
    playwright.expect(page.get_by_text("Comparing 2 Runs").first).to_be_visible()
    page.go_back()
    assert_charted(page, "lbfgs", "gd")
