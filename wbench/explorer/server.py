"""Serving the viewer on localhost."""

import asyncio
import gc
import secrets
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from wbench.core.errors import InputError
from wbench.core.files import write_private
from wbench.datasets.catalog import CATALOG, choose_dataset, open_catalog
from wbench.datasets.dataset import Dataset
from wbench.explorer.session import Session, page
from wbench.explorer.views import warm_up

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


_WITHOUT_TOKEN = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>wbench</title><link rel="icon" href="data:,">
<body style="font-family: sans-serif; max-width: 36em; margin: 4em auto">
<h1>This viewer needs its token</h1>
<p>Open the whole address that <code>wbench explore</code> printed in its terminal. It ends in
<code>?token=</code> and a long code, which keeps this machine's other users from the recordings.</p>
<p>The token is new each time the viewer starts. <code>--no-token</code> starts it without one.</p>
"""


class _Handler(RequestHandler):
    """Answers only with its token, under its own address and to its own page, so that nobody else can read or mark."""

    def initialize(self, session: Session, port: int, token: str | None) -> None:
        self._session = session
        self._token = token
        self._hosts = (f"localhost:{port}", f"127.0.0.1:{port}")

    def prepare(self) -> None:
        request = self.request
        own_page = request.method == "GET" or request.headers.get("Origin") == f"http://{request.host}"
        if request.host not in self._hosts or not own_page:
            raise HTTPError(403)

    def _has_token(self) -> bool:
        given = self.request.query_arguments.get("token", [b""])[0]
        return self._token is None or secrets.compare_digest(given, self._token.encode())

    def get(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.write(page() if self._has_token() else _WITHOUT_TOKEN)

    async def post(self) -> None:
        if not self._has_token():
            raise HTTPError(403)
        self.set_header("Content-Type", "application/json")
        self.write(await asyncio.to_thread(self._session.answer, self.request.body))


def _open_in_browser(address: str, folder: Path) -> None:
    """Through a private file that leads there, as other users can read a browser's command line."""
    file = folder / "viewer.html"
    link = f'<meta http-equiv="refresh" content="0;url={address}"><a href="{address}">Open the viewer</a>'
    write_private(file, f"<!doctype html>{link}".encode())
    webbrowser.open(file.as_uri())


async def _listen(
    session: Session, port: int, browser: bool, token: str | None, announce: Callable[[str], None]
) -> None:
    try:
        sockets = bind_sockets(port, "127.0.0.1")
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None
    port = sockets[0].getsockname()[1]
    settings = {"session": session, "port": port, "token": token}
    HTTPServer(Application([("/", _Handler, settings)])).add_sockets(sockets)
    gc.freeze()  # or every collection walks all that was imported, while a page waits
    address = f"http://localhost:{port}/" + (f"?token={token}" if token else "")
    announce(f"The viewer is at {address} (Ctrl-C stops it)")
    with TemporaryDirectory(prefix="wbench-") as folder:
        if browser and token:
            await asyncio.to_thread(_open_in_browser, address, Path(folder))
        elif browser:
            await asyncio.to_thread(webbrowser.open, address)
        await asyncio.Event().wait()


def serve(
    path: Path | None,
    dataset: str | None,
    catalog: Path | None,
    *,
    port: int,
    browser: bool,
    announce: Callable[[str], None],
    results: Path | None = None,
    detections: Path | None = None,
    token: bool = True,
) -> None:
    datasets: Mapping[str, Dataset]
    recordings = []
    if path is None and dataset is None:
        datasets = open_catalog(catalog or CATALOG)
    else:
        chosen = choose_dataset(path, dataset, catalog)
        datasets = {chosen.name: chosen}
        recordings = [recording for patient in chosen for recording in chosen.unordered(patient)]
    session = Session(datasets, results=results, detections=detections)
    if len(recordings) == 1:
        session.open(recordings[0])  # a file that cannot be opened is refused here, not in the browser
    warm_up()
    with suppress(KeyboardInterrupt):
        asyncio.run(_listen(session, port, browser, secrets.token_hex(24) if token else None, announce))
