"""Driving the viewer in headless Chromium, for the tests and the benchmark."""

import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlparse

from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("WBENCH_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
LAB = [
    *("lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"),
    *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"]


@contextmanager
def open_page():
    """A page, with the list of its console errors and of its requests to other machines, which are blocked."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        page, problems = browser.new_context(viewport={"width": 1366, "height": 768}).new_page(), []
        page.set_default_timeout(90_000)

        def outside(url):
            return urlparse(url).scheme.startswith("http") and urlparse(url).hostname not in (
                "localhost",
                "127.0.0.1",
            )

        page.on(
            "request", lambda request: outside(request.url) and problems.append(f"request to {request.url}")
        )
        page.on(
            "console",
            lambda message: message.type == "error" and problems.append(f"{message.text} {message.location}"),
        )
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append("a script ran"), dialog.dismiss()))
        yield page, problems
        browser.close()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(arguments, **options):
    """Start a server, and yield the first localhost address that it prints."""
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    ) as server:
        try:
            printed = ""
            while not (address := re.search(r"http://(localhost|127\.0\.0\.1):\d+/\S*", printed)):
                line = server.stdout.readline()
                assert line, f"the server stopped:\n{printed}"
                printed += line
            while not _listens(urlparse(address[0]).port):  # Jupyter prints it a moment early
                assert server.poll() is None, f"the server stopped:\n{printed}"
                time.sleep(0.05)
            yield address[0]
        finally:
            server.terminate()
            print(server.communicate(timeout=60)[0])


def until(page, expression):
    """Wait until a JavaScript expression about the viewer's page or frame is truthy, and return it."""
    return page.wait_for_function(f"() => typeof view == 'object' && ({expression})", polling=10).json_value()


def shows(page, start):
    """Wait until the traces from this second on are drawn."""
    until(page, f"Math.abs(view.page?.start - {start}) < 0.03 && !fetching")


def point(page, seconds, y=200):
    """Where a time on the traces is on the screen, `y` pixels below their top."""
    box = page.locator("#traces").bounding_box()
    return box["x"] + page.evaluate(f"timeScale(ui.traces).x({seconds})"), box["y"] + y


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def choose(page, label, option):
    page.get_by_label(label, exact=True).select_option(label=option)
