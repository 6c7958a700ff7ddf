"""The wbench command. Each command imports what it needs, so that --help and errors come quickly."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    DownloadColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
)

from wbench import __version__
from wbench.errors import InputError, listing

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_MOST_NOTES = 8

Data = Annotated[
    Path | None,
    typer.Option(help="A recording, a BIDS root, or a folder with a subfolder or file for each patient."),
]
DatasetName = Annotated[
    str | None, typer.Option("--dataset", help="A dataset in the catalog. Without this or --data: demo.")
]
CatalogPath = Annotated[
    Path | None, typer.Option("--catalog", help="A catalog other than the workspace's data_catalog.yaml.")
]
Patients = Annotated[
    list[str] | None, typer.Option("--patient", metavar="ID", help="Only this patient. Repeatable.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A notebook parameter, as YAML. Repeatable."),
]
Out = Annotated[Path | None, typer.Option(help="Where results go. Default: results/<dataset>.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this dask.distributed cluster.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Notebooks to run side by side. Default: one a core, up to 4.")
]
Force = Annotated[bool, typer.Option("--force", help="Run notebooks again even if nothing has changed.")]


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def _say(*lines: str) -> None:
    _console.print(_printable("\n".join(lines)))


def _show_version(wanted: bool) -> None:
    if wanted:
        _say(f"wbench {__version__}")
        raise typer.Exit


@app.callback()
def _wbench(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A workbench for research on epileptic seizures in multichannel EEG."""


def _run_all(
    notebooks: list[Any], source: Any, out: Path | None, settings: list[str] | None, **options: Any
) -> None:
    from wbench.files import safe_name
    from wbench.runner import cluster
    from wbench.runner.batch import run_notebooks
    from wbench.runner.parameters import parse_settings
    from wbench.runner.report import notes_in

    out = (out or Path("results", safe_name(source.name))).expanduser().absolute()
    if options["scheduler"] and not cluster.connect(options["scheduler"]):
        _say("The cluster has no workers yet. The run will wait for them.")
    cluster.connect(None)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=_console, transient=True) as bar:
        task = bar.add_task("Checking recordings and running notebooks", total=None)

        def ended(job: Any, jobs: Sequence[Any]) -> None:
            bar.update(task, total=len(jobs), advance=1)
            state = "FAILED" if job.error else "up to date" if job.reused else "done"
            _say(
                f"[{bar.tasks[0].completed:.0f}/{len(jobs)}] {job.notebook.study} {job.patient or 'cohort'}: {state}"
            )

        jobs = run_notebooks(
            notebooks, source, out, settings=parse_settings(settings or []), progress=ended, **options
        )
    notes = notes_in(job.folder for job in jobs)
    for note in notes[:_MOST_NOTES]:
        _say(f"Note: {note}")
    if len(notes) > _MOST_NOTES:
        _say(f"The report has {len(notes) - _MOST_NOTES} more notes.")
    failures = {(job.notebook.study, name): error for job in jobs for name, error in job.failures.items()}
    failures |= {(job.notebook.study, job.patient or "cohort"): job.error for job in jobs if job.error}
    _say(
        f"{sum(not job.error for job in jobs)} of {len(jobs)} notebooks succeeded. Report: {out / 'index.html'}"
    )
    for (study, patient), error in failures.items():
        _say(f"FAILED {study} {patient}: {error}")
    if failures:
        raise typer.Exit(1)


@app.command()
def reproduce(
    studies: Annotated[
        list[str] | None,
        typer.Argument(help="eigenspectrum, features, crosscorrelation (the default three), or detector."),
    ] = None,
    data: Data = None,
    dataset: DatasetName = None,
    patient: Patients = None,
    settings: Settings = None,
    out: Out = None,
    scheduler: Scheduler = None,
    jobs: Jobs = None,
    force: Force = False,
    catalog: CatalogPath = None,
) -> None:
    """Run each study for every patient and then for the cohort, and write the report."""
    from wbench.io.catalog import choose_dataset
    from wbench.runner.notebook import study_notebooks

    notebooks, source = study_notebooks(studies or []), choose_dataset(data, dataset, catalog)
    _run_all(
        notebooks,
        source,
        out,
        settings,
        patients=patient or (),
        scheduler=scheduler,
        workers=jobs,
        force=force,
    )


@app.command()
def run(
    notebook: Annotated[str, typer.Argument(help="A notebook's path, or its name in the workspace.")],
    data: Data = None,
    dataset: DatasetName = None,
    patient: Patients = None,
    settings: Settings = None,
    out: Out = None,
    scheduler: Scheduler = None,
    jobs: Jobs = None,
    force: Force = False,
    catalog: CatalogPath = None,
) -> None:
    """Run one notebook, your own included, for every patient."""
    from wbench.io.catalog import choose_dataset
    from wbench.runner.notebook import find_notebook

    notebooks, source = [find_notebook(notebook)], choose_dataset(data, dataset, catalog)
    _run_all(
        notebooks,
        source,
        out,
        settings,
        patients=patient or (),
        scheduler=scheduler,
        workers=jobs,
        force=force,
    )


@app.command()
def inspect(
    path: Annotated[Path | None, typer.Argument(help="A recording, an events file or a folder.")] = None,
    data: Annotated[Path | None, typer.Option(help="The same as PATH.")] = None,
    dataset: DatasetName = None,
    catalog: CatalogPath = None,
) -> None:
    """Show channels, rate, length, gaps, seizures, and what was repaired or left out."""
    from wbench.io.catalog import choose_dataset
    from wbench.io.describe import describe_events_file, describe_recording
    from wbench.io.formats import header_of, is_recording

    path = path or data
    if path and path.expanduser().is_file() and not is_recording(header_of(path)):
        return _say(*describe_events_file(path))
    source, unreadable = choose_dataset(path, dataset, catalog), 0
    recordings = [recording for own in source.values() for recording in own]
    for recording in recordings:
        lines, readable = describe_recording(recording)
        _say(*lines)
        unreadable += not readable
    if len(recordings) > 1:
        _say(
            f"{len(recordings)} recordings, {unreadable} with errors. Patients ({len(source)}): {listing(source, 40)}"
        )
    if unreadable:
        raise typer.Exit(1)


class _DownloadBar:
    """The few methods of tqdm that pooch uses, on a Rich bar."""

    def __init__(self, bars: Progress, name: str) -> None:
        self.total, self._bars, self._name = 0, bars, name
        bars.reset(bars.task_ids[0], description=name)

    def update(self, count: int) -> None:
        self._bars.update(self._bars.task_ids[0], total=self.total or None, advance=count)

    def reset(self) -> None:
        self._bars.reset(self._bars.task_ids[0])

    def close(self) -> None:
        _say(f"Received {self._name}")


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
    from wbench.io.catalog import choose_dataset
    from wbench.io.fetch import fetch as download

    source = choose_dataset(None, dataset, catalog)
    _say(source.credit)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        console=_console,
        transient=True,
    ) as bars:
        bars.add_task("Verifying", total=None)
        files = download(
            source, patient or (), seizures_only=seizures_only, bars=lambda name: _DownloadBar(bars, name)
        )
    _say(f"{len(files)} recordings are verified in {source.path}")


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
) -> None:
    """Serve the interactive viewer on localhost."""
    from wbench.explorer.server import serve

    serve(path, dataset, catalog, port=port, browser=browser, announce=_say)


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="The workspace, new or existing.")] = Path()) -> None:
    """Make a workspace with the notebooks and a catalog. Existing files are never overwritten."""
    from wbench.runner.workspace import create_workspace

    added, kept = create_workspace(folder)
    _say(
        *(f"Kept your {path}" for path in kept),
        f"Added {len(added)} files to {folder}. In it, run: wbench lab",
    )


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(context: typer.Context) -> None:
    """Start JupyterLab in the workspace. Further options go to JupyterLab."""
    from wbench.io.catalog import workspace

    if not (workspace() / "notebooks").is_dir():
        _say("There are no notebooks here yet. `wbench init .` adds them.")
    # This environment's kernel comes first, whatever other "python3" the user has registered.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={workspace()}", *context.args]
    if sys.platform != "win32":
        os.execve(sys.executable, command, environment)  # so that Ctrl-C and kill reach JupyterLab itself
    raise typer.Exit(subprocess.call(command, env=environment))


def main() -> None:
    try:
        app(prog_name="wbench")
    except (InputError, OSError) as error:
        print(_printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
