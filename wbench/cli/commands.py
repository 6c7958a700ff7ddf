"""The wbench command. Each command imports what it needs, so that --help and errors come quickly."""

import gc
import io
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.filesize import decimal
from rich.progress import (
    BarColumn,
    DownloadColumn,
    Progress,
    TextColumn,
)

from wbench import __version__
from wbench.cli.options import CatalogPath, DatasetName, Patients
from wbench.cli.running import reproduce, run
from wbench.cli.terminal import console, printable, say
from wbench.core.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"wbench {__version__}")
        raise typer.Exit


@app.callback()
def _wbench(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A workbench for research on epileptic seizures in multichannel EEG."""


app.command()(reproduce)
app.command()(run)


@app.command()
def inspect(
    path: Annotated[Path | None, typer.Argument(help="A recording, an events file or a folder.")] = None,
    data: Annotated[Path | None, typer.Option(help="The same as PATH.")] = None,
    dataset: DatasetName = None,
    catalog: CatalogPath = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Only the summary of the cohort and its labels.")
    ] = False,
) -> None:
    """Show each recording's channels, gaps, seizures and repairs, then the cohort and how each label was read."""
    from wbench.datasets.catalog import choose_dataset
    from wbench.datasets.describe import (
        describe_cohort,
        describe_events_file,
        describe_recording,
        describe_unused,
    )
    from wbench.formats.folders import holds_signals
    from wbench.formats.paths import existing, header_of

    path = path or data
    if path and path.expanduser().is_file() and not holds_signals(header_of(path)):
        lines, labels = describe_events_file(existing(path))
        return say(*labels) if summary else say(*lines, *labels)
    source = choose_dataset(path, dataset, catalog)
    unreadable = []
    for recording in source.recordings:
        lines, readable = describe_recording(recording)
        if not summary:
            say(*lines)
        if not readable:
            unreadable.append(recording)
    if not summary and (unused := describe_unused(source)):
        say(*unused)
    say(*describe_cohort(source, unreadable))
    if unreadable:
        raise typer.Exit(1)


@app.command()
def export(
    results: Annotated[Path, typer.Argument(help="The output folder of a run.")],
    to: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")],
    width: Annotated[float, typer.Option(metavar="MM", help="89 for one column, 183 for two.")] = 183,
    dpi: Annotated[int, typer.Option(metavar="N")] = 300,
    font: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: Arial, Helvetica or the nearest.")
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", help="pdf (the default), svg, png or tiff. Repeatable.")
    ] = None,
) -> None:
    """Lay out a run's figures for a journal, with their numbers, the tables and a Methods section."""
    from wbench.report.export import export as write

    count = write(results, to, width=width, dpi=dpi, font=font, formats=formats or ["pdf"], announce=say)
    say(f"{count} figures, methods.md and references.bib are in {to}")


@app.command()
def clean(results: Annotated[Path, typer.Argument(help="The output folder of a run.")]) -> None:
    """Remove the stored results that no run refers to, and what killed runs left half written."""
    from wbench.core.english import counted
    from wbench.runs.clean import clean as remove_unused

    done = remove_unused(results)
    say(
        f"Removed {counted(done.removed, 'stored result')} that no run refers to, and "
        f"{counted(done.unfinished, 'unfinished folder')}. Freed {decimal(done.freed)}. "
        f"Kept {counted(done.kept, 'stored result')}."
    )


class _DownloadBar:
    """The few methods of tqdm that pooch uses, on a Rich bar."""

    def __init__(self, bars: Progress, name: str) -> None:
        self.total = 0
        self._bars = bars
        self._name = name
        bars.reset(bars.task_ids[0], description=name)

    def update(self, count: int) -> None:
        self._bars.update(self._bars.task_ids[0], total=self.total or None, advance=count)

    def reset(self) -> None:
        self._bars.reset(self._bars.task_ids[0])

    def close(self) -> None:
        say(f"Received {self._name}")


@app.command()
def fetch(
    dataset: Annotated[
        str, typer.Argument(help="A dataset with a url in the catalog, such as chbmit or siena.")
    ],
    patient: Patients = None,
    seizures_only: Annotated[
        bool, typer.Option("--seizures-only", help="Only recordings that hold a seizure.")
    ] = False,
    catalog: CatalogPath = None,
) -> None:
    """Download a public dataset. Files that are already whole are not downloaded again."""
    from wbench.datasets.catalog import choose_dataset
    from wbench.datasets.fetch import fetch as download

    source = choose_dataset(None, dataset, catalog)
    say(source.credit)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        console=console,
        transient=True,
    ) as bars:
        bars.add_task("Verifying", total=None)
        files = download(
            source, patient or (), seizures_only=seizures_only, bars=lambda name: _DownloadBar(bars, name)
        )
    say(f"{len(files)} recordings are verified in {source.path}")


@app.command()
def explore(
    path: Annotated[
        Path | None, typer.Argument(help="A recording or a folder. Default: the catalog's datasets.")
    ] = None,
    dataset: DatasetName = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port on localhost. 0 picks a free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    catalog: CatalogPath = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A run's output folder, to show its measures as trends."),
    ] = None,
    detections: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output of wbench detect, to accept or reject.")
    ] = None,
    token: Annotated[
        bool,
        typer.Option(
            help="Answer only at the printed address. Without it, other users of this machine can look."
        ),
    ] = True,
) -> None:
    """Serve the interactive viewer on localhost."""
    from wbench.explorer.server import serve

    serve(
        path,
        dataset,
        catalog,
        port=port,
        browser=browser,
        announce=say,
        results=results,
        detections=detections,
        token=token,
    )


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="The workspace, new or existing.")] = Path()) -> None:
    """Make a workspace with the notebooks and a catalog. Existing files are never overwritten."""
    from wbench.runs.workspace import create_workspace

    added, kept = create_workspace(folder)
    say(
        *(f"Kept your {path}" for path in kept),
        f"Added {len(added)} files to {folder}. In it, run: wbench lab",
    )


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(context: typer.Context) -> None:
    """Start JupyterLab in the workspace. Further options go to JupyterLab."""
    from wbench.datasets.catalog import workspace

    if not (workspace() / "notebooks").is_dir():
        say("There are no notebooks here yet. `wbench init .` adds them.")
    # This environment's kernel comes first, whatever other "python3" the user has registered.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={workspace()}", *context.args]
    if sys.platform != "win32":
        os.execve(sys.executable, command, environment)  # so that Ctrl-C and kill reach JupyterLab itself
    raise typer.Exit(subprocess.call(command, env=environment))


def main() -> None:
    # An optional part of jsonschema, which takes 2 s to import for a kind of check that no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(30_000)  # imports make many small objects, none of them garbage
    for stream in (sys.stdout, sys.stderr):  # a terminal may lack the letters of a name or label
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="wbench")
    except (InputError, OSError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
