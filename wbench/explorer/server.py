"""Serving the viewer on localhost."""

import asyncio
import gc
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from wbench.core.errors import InputError
from wbench.datasets.catalog import CATALOG, choose_dataset, open_catalog
from wbench.datasets.dataset import Dataset
from wbench.explorer.session import Session, page
from wbench.explorer.views import warm_up

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


class _Handler(RequestHandler):
    """Answers only under its own address, and only its own page, so that no other site can read or mark."""

    def initialize(self, session: Session, port: int) -> None:
        self._session = session
        self._hosts = (f"localhost:{port}", f"127.0.0.1:{port}")

    def prepare(self) -> None:
        request = self.request
        own_page = request.method == "GET" or request.headers.get("Origin") == f"http://{request.host}"
        if request.host not in self._hosts or not own_page:
            raise HTTPError(403)

    def get(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.write(page())

    async def post(self) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(await asyncio.to_thread(self._session.answer, self.request.body))


async def _listen(session: Session, port: int, browser: bool, announce: Callable[[str], None]) -> None:
    try:
        sockets = bind_sockets(port, "127.0.0.1")
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None
    port = sockets[0].getsockname()[1]
    HTTPServer(Application([("/", _Handler, {"session": session, "port": port})])).add_sockets(sockets)
    gc.freeze()  # or every collection walks all that was imported, while a page waits
    announce(f"The viewer is at http://localhost:{port}/ (Ctrl-C stops it)")
    if browser:
        await asyncio.to_thread(webbrowser.open, f"http://localhost:{port}/")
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
        asyncio.run(_listen(session, port, browser, announce))
