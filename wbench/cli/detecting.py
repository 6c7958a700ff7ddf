"""The commands that train a detector and apply it."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wbench import __version__
from wbench.cli.options import CatalogPath, DatasetName, Patients
from wbench.cli.terminal import console, say
from wbench.core.errors import InputError, collect_warnings, unknown


def _settings(texts: list[str] | None, call: Callable[..., Any]) -> dict[str, Any]:
    """--set, for the keywords of this call."""
    from wbench.runs.parameters import parse_settings

    known = [p.name for p in inspect.signature(call).parameters.values() if p.kind is p.KEYWORD_ONLY]
    settings = parse_settings(texts or [])
    for name in (name for name in settings if name not in known):
        raise InputError(f"--set: {unknown('parameter', name, known)}")
    return settings


def _set_option(names: str) -> Any:
    return typer.Option("--set", metavar="NAME=VALUE", help=f"{names}, as YAML. Repeatable.")


def train(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write, such as model.json.")],
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Further paths, as in --data A B.")
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Labelled recordings, with seizures or without. Repeatable."),
    ] = None,
    dataset: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A dataset in the catalog. Repeatable.")
    ] = None,
    settings: Annotated[
        list[str] | None, _set_option("false_alarms_per_day, montage, reference, open_duration or seed")
    ] = None,
    catalog: CatalogPath = None,
) -> None:
    """Train a seizure detector for scalp EEG, and save it. For research only."""
    from wbench.core.english import counted
    from wbench.datasets.catalog import choose_dataset
    from wbench.studies.detector.building import train_detector
    from wbench.studies.detector.modelfile import check_destination

    chosen = _settings(settings, train_detector)
    paths = [*(data or []), *(more or [])]
    if not paths and not dataset:
        raise InputError("Say what to train on, with --data PATH or --dataset NAME.")
    check_destination(out := out.expanduser())
    cohorts = [choose_dataset(path, None, catalog) for path in paths]
    cohorts += [choose_dataset(None, name, catalog) for name in dataset or []]
    notes = [remark for cohort in cohorts for remark in cohort.remarks]
    with console.status("Training"), collect_warnings(notes):
        detector = train_detector(cohorts, **chosen)
    detector.save(out)
    for source in detector.training["datasets"]:
        used = source["recordings"]
        patients = len({row["patient"] for row in used})
        hours = sum(row["scored_seconds"] for row in used) / 3600
        free = sum(not row["seizures"] for row in used)
        say(
            f"{source['name']}: {counted(patients, 'patient')}, {counted(len(used), 'recording')} "
            f"({free} without a seizure), {hours:.1f} h scored"
        )
    found = detector.training["cross_validation"]
    say(
        f"On patients left out in turn, the threshold {detector.threshold:.2f} finds {found['detected']} of "
        f"{found['seizures']} seizures with {counted(found['false_alarms'], 'false alarm')} in {found['hours']:.1f} h. "
        "It was chosen on them, so that flatters it.",
        *(f"Note: {note}" for note in notes),
        f"Saved {out}",
    )


def detect(
    model: Annotated[Path, typer.Option(metavar="FILE", help="A model from wbench train.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the events files go, apart from the recordings.")
    ],
    path: Annotated[Path | None, typer.Argument(help="A recording, a BIDS root or a folder.")] = None,
    dataset: DatasetName = None,
    patient: Patients = None,
    settings: Annotated[list[str] | None, _set_option("montage, reference or threshold")] = None,
    catalog: CatalogPath = None,
) -> None:
    """Write model-labelled seizures as a SzCORE *_events.tsv for each recording. For research only."""
    from wbench.core.english import counted
    from wbench.datasets.catalog import choose_dataset
    from wbench.runs.fingerprint import file_hash
    from wbench.studies.detector.inputs import NOT_SCORED, check_choices
    from wbench.studies.detector.outputs import destinations, search
    from wbench.studies.detector.trained import Detector, check_threshold, load_detector

    chosen = _settings(settings, Detector.detect)
    detector = load_detector(model)
    used = check_choices(chosen.get("montage", "auto"), chosen.get("reference"))
    if chosen.get("threshold") is not None:
        check_threshold(chosen["threshold"])
    if path is None and dataset is None:
        raise InputError("Say what to search, with a PATH or --dataset NAME.")
    source = choose_dataset(path, dataset, catalog)
    recordings = [recording for name in patient or source for recording in source[name]]
    paths = destinations(source.path, recordings, out := out.expanduser().absolute())
    about = {"Wbench": __version__, "Model": model.name, "ModelSHA256": file_hash(model.expanduser())}
    about |= {name.title(): value for name, value in used.items()}
    said = list(source.remarks)
    found = 0
    seconds = 0.0
    failed = 0
    not_scored = 0
    for note in (*(f"About the model: {text}" for text in detector.training["cautions"]), *said):
        say(f"Note: {note}")
    for recording, target in paths.items():
        name = target.relative_to(out).with_name(recording.path.name).as_posix()
        notes = list[str]()
        try:
            events = search(partial(detector.detect, **chosen), recording, target, about, notes)
        except (InputError, OSError) as error:
            stale = " Its events file is an earlier run's." if target.exists() else ""
            say(f"FAILED {name}: {error}{stale}")
            failed += 1
            continue
        if NOT_SCORED in events.attrs:
            say(f"{name}: not scored. {events.attrs[NOT_SCORED]}")
            not_scored += 1
            continue
        scored = events.attrs["scored_seconds"]
        say(f"{name}: {counted(len(events), 'detection')} in {scored:.0f} s scored")
        for note in (note for note in notes if note not in said):
            say(f"Note: {note}")
        said = said + notes
        found = found + len(events)
        seconds = seconds + scored
    searched = len(paths) - failed - not_scored
    if searched:
        detections = counted(found, "model-labelled detection")
        say(f"{detections} in {seconds / 3600:.1f} h of {counted(searched, 'recording')}: {out}")
    if not_scored:
        say(f"Not scored: {counted(not_scored, 'recording')}, which may hold seizures. See the JSON in {out}")
    if failed:
        say(f"{failed} failed.")
        raise typer.Exit(1)
