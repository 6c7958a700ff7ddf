"""The commands that run notebooks."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from wbench.cli.options import (
    CatalogPath,
    Credit,
    Data,
    DatasetName,
    Force,
    Jobs,
    Out,
    Patients,
    Scheduler,
    Settings,
    WholeCohort,
)
from wbench.cli.terminal import say
from wbench.cli.watching import interruptible, shown_progress
from wbench.core.english import listing

_MOST_NOTES = 8


def _run_all(
    notebooks: list[Any],
    vary: list[str] | None,
    data: Data = None,
    dataset: DatasetName = None,
    patient: Patients = None,
    whole_cohort: WholeCohort = False,
    settings: Settings = None,
    out: Out = None,
    scheduler: Scheduler = None,
    jobs: Jobs = None,
    force: Force = False,
    catalog: CatalogPath = None,
    credit: Credit = None,
) -> None:
    with shown_progress() as progress:
        from wbench.core.files import safe_name
        from wbench.datasets.catalog import choose_dataset
        from wbench.report.index import notes_in
        from wbench.runs import cluster
        from wbench.runs.batch import run_notebooks
        from wbench.runs.parameters import parse_settings
        from wbench.runs.standing import has_results

        progress.stage("Finding the recordings")
        source = choose_dataset(data, dataset, catalog)
        source.given_credit = credit
        out = (out or Path("results", safe_name(source.name))).expanduser().absolute()
        if scheduler and not cluster.connect(scheduler):
            say("The cluster has no workers yet. The run will wait for them.")
        cluster.connect(None)
        options: dict[str, Any] = {
            "patients": patient or (),
            "whole_cohort": whole_cohort,
            "settings": parse_settings(settings or []),
            "scheduler": scheduler,
            "workers": jobs,
            "force": force,
            "progress": progress,
        }
        if vary:
            from wbench.runs.variants import run_variants

            done = run_variants(notebooks, source, out, varied=parse_settings(vary, "--vary"), **options)
        else:
            done = run_notebooks(notebooks, source, out, **options)
    standing = [job for job in done if job.error and has_results(job.folder)]
    notes = notes_in(job.folder for job in done if job not in standing)
    for note in notes[:_MOST_NOTES]:
        say(f"Note: {note}")
    if len(notes) > _MOST_NOTES:
        say(f"The report has {len(notes) - _MOST_NOTES} more notes.")
    failures = {(job.notebook.study, name): error for job in done for name, error in job.failures.items()}
    failures |= {(job.notebook.study, job.patient or "cohort"): job.error for job in done if job.error}
    say(
        f"{sum(not job.error for job in done)} of {len(done)} notebooks succeeded. Report: {out / 'index.html'}"
    )
    for (study, name), error in failures.items():
        say(f"FAILED {study} {name}: {error}")
    if standing:
        say(f"The results of an earlier run are still there for {listing(job.name for job in standing)}.")
    if failures:
        raise typer.Exit(1)


def _with_run_options(command: Any) -> Any:
    """Show Typer the options of `_run_all` in place of the command's **options."""
    own, shared = (list(inspect.signature(f).parameters.values()) for f in (command, _run_all))
    parameters = own[:-1] + shared[2:]
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@_with_run_options
def reproduce(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            help="eigenspectrum, features, crosscorrelation (the default three), onset or detector."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=[...]", help="Run the study with each of these values, and compare. Repeatable."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Run each study for every patient and then for the cohort, and write the report."""
    with interruptible():
        from wbench.runs.notebook import study_notebooks

        _run_all(study_notebooks(studies or []), vary, **options)


@_with_run_options
def run(
    notebook: Annotated[str, typer.Argument(help="A notebook's path, or its name in the workspace.")],
    **options: Any,
) -> None:
    """Run one notebook, your own included, for every patient."""
    with interruptible():
        from wbench.runs.notebook import find_notebook

        _run_all([find_notebook(notebook)], None, **options)
