"""Driving the viewer in headless Chromium, for the tests and the benchmark."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlparse

from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("WBENCH_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"]
_VIEW = """name => {
    const find = view => {
        if (view.model.name === name) return view
        for (const child of view.child_views ?? []) { const found = find(child); if (found) return found }
    }
    return window.Bokeh?.index && [...window.Bokeh.index].map(find).findLast(view => view?.el.isConnected)
}"""


@contextmanager
def open_page():
    """A page, with the list of its console errors and of its requests to other machines, which are blocked."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        page, problems = browser.new_page(viewport={"width": 1350, "height": 1700}), []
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
            yield address[0]
        finally:
            server.terminate()
            print(server.communicate(timeout=60)[0])


def plot(page, name, expression="true"):
    """Wait until a JavaScript expression about a named plot is truthy, and return it.

    It can use `view`, `model`, and `column(key)`, the first data column of that name.
    """
    script = f"""() => {{
        const view = ({_VIEW})({name!r})
        if (!view || !view.has_finished()) return false
        const model = view.model
        const column = key => model.renderers.map(r => r.data_source?.data[key]).find(Boolean) ?? []
        return {expression}
    }}"""
    return page.wait_for_function(script, polling=20).json_value()


def point(page, name, x, y):
    """Where the data point (x, y) of a plot is on the screen."""
    plot(page, name, "(view.el.scrollIntoView({block: 'center'}), true)")
    box = "view.canvas_view.el.getBoundingClientRect()"
    return plot(
        page,
        name,
        f"[{box}.left + view.frame.x_scale.compute({x}), {box}.top + view.frame.y_scale.compute({y})]",
    )


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def choose(page, label, option):
    page.get_by_label(label, exact=True).select_option(label=option)
