"""What a notebook holds while it runs: its recordings, its part of the store, and its outputs."""

import gc
import html
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
import xarray as xr
from IPython import get_ipython
from IPython.display import HTML, Image, display

from wbench.analysis import groups
from wbench.analysis.seizures import seizure_counts
from wbench.analysis.stats import FEWEST_PAIRS
from wbench.core.english import listing
from wbench.core.errors import InputError, InputWarning, collect_warnings, without_file
from wbench.core.files import safe_name, write_text
from wbench.core.recording import title_of
from wbench.core.signal import duration_of
from wbench.datasets.dataset import Dataset
from wbench.datasets.labels import LABELS_CAPTION, labels_by_patient
from wbench.datasets.recording import Recording
from wbench.report.sheets import table_html, write_table
from wbench.runs import drafts, edits, left_out, store
from wbench.runs.batch_progress import DRAFT
from wbench.runs.computing import as_dataset, compute_each
from wbench.runs.fingerprint import basis_of, input_hashes
from wbench.runs.history import keep_before_hand_run
from wbench.runs.notebook_progress import Reporter
from wbench.runs.open_results import stored
from wbench.runs.plan import recorded_seconds
from wbench.runs.pooling import bring_up_to_date, patient_records
from wbench.runs.record import (
    Record,
    folder_of,
    note_item,
    read_record,
    write_record,
)
from wbench.runs.replacing import forget_failure
from wbench.runs.standing import differing_parameters, later_failure, outcome
from wbench.runs.stored_names import as_plain
from wbench.runs.threads import local_scheduler

_SHOW_WARNING = warnings.showwarning
_OVERVIEW = [
    "patient",
    "recording",
    "channels",
    "sfreq_hz",
    "duration_s",
    "gaps",
    "seizures",
    "left_out",
    "recorded_s",
]


class Run:
    """Made by `start_run` or `start_cohort`. What it shows is also saved, and appears in the report."""

    def __init__(
        self, record: Record, dataset: Dataset, out: Path, patients: Sequence[str], keep_marked: bool = False
    ) -> None:
        self.patient = record.patient
        recordings = [recording for patient in patients for recording in dataset[patient]]
        self.recordings = left_out.as_analysed(recordings, keep_marked)
        if keep_marked:
            record.parameters["keep_marked"] = True
        given = own_folder(record.patient, out)
        draft = given if given and drafts.target_of(given) else None
        self.folder = draft or folder_of(out, record.study, record.patient)
        self._progress = Reporter(draft)
        self._in_batch = draft is not None
        if draft:
            local_scheduler()  # for the whole notebook, as its kernel is the runner's
            gc.freeze()  # what has been imported stays, so the collector need not go through it again
        else:
            drafts.finish_swaps(self.folder.parent, "*")
            keep_before_hand_run(out, self.folder)
            forget_failure(out, self.folder)
        self._record = record
        self._dataset = dataset
        self._out = out
        self._left_out: dict[str, list[left_out.Row]] = {}  # by the step that found it
        self._variables: Mapping[str, Any] = {}  # the notebook's, in a run by hand
        self._parameter_names: list[str] = []
        self._given: dict[str, Any] = dict(record.parameters)  # to its steps
        self._pooled = record.study  # whose patients `summaries` reads
        write_record(self.folder, record)
        if get_ipython():  # notes on the data belong in the text, once each
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = self._show_warning

    @property
    def participants(self) -> pd.DataFrame:
        """The participants table's rows for this run's patients."""
        return self._dataset.participants.loc[[self.patient] if self.patient else self._record.patients]

    def __repr__(self) -> str:
        return f"<Run of {self._record.study} for {self.patient or 'the cohort'} in {self.folder}>"

    def _follow(self, study: str, variables: Mapping[str, Any]) -> None:
        """In a run by hand, record what the runner would: the parameters cell, and whether the code was edited."""
        if self._in_batch:
            return
        self._variables = variables
        self._parameter_names = edits.parameter_names(study, self.patient is not None, variables)
        self._record_parameters()
        notebook = edits.open_notebook()
        if notebook and edits.is_edited(notebook.path, self._record.study):
            self._note(edits.EDITED_TEXT, edits.EDITED, cells=edits.edited_cells(notebook.path))

    def _record_parameters(self) -> None:
        """As they are now, since a cell may be changed and run again. What a step was given counts most."""
        self._record.parameters = edits.values_of(self._parameter_names, self._variables) | self._given
        write_record(self.folder, self._record)

    def _show_warning(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if isinstance(message, InputWarning):
            self._note(str(message), message.kind, **message.fields)
        else:
            _SHOW_WARNING(message, category, *where, **more)

    def _note(self, text: str, about: str = "", /, **fields: Any) -> None:
        note = note_item(text, about, **fields)
        if note in self._record.items:
            return
        earlier = [without_file(item["text"]) for item in self._record.items if item["kind"] == "note"]
        times_before = earlier.count(without_file(text))
        said = (
            f"Note: {text}"
            if not times_before
            else "The same holds for further recordings, which the report lists."
        )
        shown = HTML(_paragraph(said, "border-left:3px solid #E69F00;padding-left:.6em"))
        self._add_item(note, *([shown] if times_before < 2 else []))

    def _add_item(self, item: dict[str, Any], *shown: Any) -> None:
        """Record an item for the report, and show it. A cell that is run again replaces its item."""
        known_by = ("kind", "name") if item["name"] else ("kind", "text", "fields")
        others = [old for old in self._record.items if any(old.get(key) != item.get(key) for key in known_by)]
        self._record.items = [*others, item]
        write_record(self.folder, self._record)
        if get_ipython():
            display(*shown)

    def _add(self, kind: str, name: str, text: str, *shown: Any) -> None:
        self._add_item({"kind": kind, "name": name, "text": text}, *shown)

    def overview(self) -> None:
        """Show a table of the recordings, and what was repaired, corrected or left out in them."""
        rows = []
        for recording, seizures in zip(self.recordings, seizure_counts(self.recordings), strict=True):
            eeg = recording.eeg
            self._record.simulated |= "simulated" in eeg.attrs
            rows.append(
                (
                    recording.patient,
                    recording.name,
                    eeg.sizes["channel"],
                    eeg.attrs["sfreq"],
                    duration_of(eeg),
                    len(recording.stretches) - 1,
                    str(seizures) if len(recording.events) else "unlabelled",
                    eeg.attrs.get("left_out", ""),
                    recorded_seconds(recording),
                )
            )
            for remark in recording.remarks:
                self._note(remark)
            if revised := left_out.revision(recording):
                self._note(revised, "revised", recording=title_of(recording))
        caption = "The recordings. They are simulated." if self._record.simulated else "The recordings."
        self.table("recordings", pd.DataFrame(rows, columns=_OVERVIEW), caption)
        if len(read := labels_by_patient(self.recordings)):
            self.table("event_labels", read, LABELS_CAPTION)

        patients = {recording.patient for recording in self.recordings}
        excluded = [each for each in self._dataset.excluded_recordings if each.patient in patients]
        marked = [row for recording in self.recordings for row in left_out.marked_rows(recording)]
        self._account_for(
            "overview", marked + [left_out.excluded_row(each, "recording") for each in excluded]
        )

    def _account_for(self, step: str, rows: list[left_out.Row]) -> None:
        """Add to the table of what was left out. A step that is run again replaces its rows."""
        if rows or self._left_out.get(step):
            self._left_out[step] = rows
            every = [row for found in self._left_out.values() for row in found]
            self.table("left_out", pd.DataFrame(every, columns=left_out.COLUMNS), left_out.CAPTION)

    def _name_excluded_patients(self) -> None:
        recordings = [each for each in self._dataset.excluded_recordings if each.patient not in self._dataset]
        for patient, reason in {each.patient: each.exclusion for each in recordings}.items():
            self._note(f"The catalog excludes patient {patient}: {reason}", "excluded", patient=patient)
        self._account_for("catalog", [left_out.excluded_row(each, "patient") for each in recordings])

    def compute(
        self,
        name: str,
        step: Callable[..., Any],
        /,
        *earlier: Mapping[Recording, xr.Dataset],
        **parameters: Any,
    ) -> dict[Recording, xr.Dataset]:
        """Run a step on each recording, and store its results. What the store has already is not computed again.

        Parameters
        ----------
        name : under which `wb.open_results` finds the results.
        step : a function `step(recording, *earlier results, **parameters)` that gives a lazy Dataset or DataArray.
        earlier : results of earlier calls. The step gets its own recording's from each.
        parameters : for the step. They are recorded with the run.

        Returns
        -------
        A dict from each recording to its stored result, as a lazy Dataset. If it has a mask `rejected`, as
        `wb.artefacts` gives, the table of what was left out gets its seconds.
        """
        labels = {r: r.name if self.patient else f"{r.patient}/{r.name}" for r in self.recordings}
        inputs = {recording: input_hashes(recording) for recording in self.recordings}

        def lazy(recording: Recording) -> Any:
            return step(recording, *(result[recording] for result in earlier), **parameters)

        with local_scheduler(), self._progress.step(name, self.recordings) as progress:
            kept = compute_each(lazy, inputs, self._out, self.folder, progress)
        for recording, label in labels.items():
            self._record.inputs[label] = inputs[recording]
            self._record.simulated |= "simulated" in recording.eeg.attrs
            with suppress(InputError):  # a step that needs the events has raised this already
                self._record.recordings[label] = as_plain(recording)
        self._given |= parameters
        self._record_result(name, {labels[recording]: key for recording, (key, _) in kept.items()})
        results = {recording: result for recording, (_, result) in kept.items()}
        self._account_for(
            f"step {name}", [row for pair in results.items() for row in left_out.rule_rows(*pair)]
        )
        return results

    def _record_result(self, name: str, keys: dict[str, str]) -> None:
        self._record.results[name] = keys
        self._record_parameters()
        (self.folder / drafts.CLAIMS).unlink(missing_ok=True)

    def keep(self, name: str, result: xr.Dataset | xr.DataArray) -> xr.Dataset:
        """Store one small result for the whole run.

        Parameters
        ----------
        name : under which `summaries` and `wb.open_results` find it.
        result : a Dataset or DataArray.

        Returns
        -------
        It as a Dataset in memory.
        """
        dataset = as_dataset(result)
        key = store.key_of(dataset, self._record.inputs)
        self._progress.doing(name)
        drafts.claim(self._out, self.folder, key)
        kept = store.keep(self._out, key, dataset).compute()
        with collect_warnings([]):
            self._record.basis = basis_of(self.recordings) if self.patient else ""
        self._record_result(name, {"": key})
        return kept

    def summaries(self, name: str = "summary") -> dict[str, xr.Dataset]:
        """What each patient's notebook kept. That notebook is run first where its result is missing or out of date.

        Parameters
        ----------
        name : as it was given to `keep`.

        Returns
        -------
        A dict from each patient to their Dataset, in memory.
        """
        study = self._pooled
        with self._progress.batch() as progress:
            failures = bring_up_to_date(
                study, name, self._dataset, self._out, self._record.patients, progress
            )
        self._leave_out(failures)
        records = patient_records(study, self._out, self._record.patients)
        if differing := differing_parameters(records):
            self._note(f"The patients were not all run with the same parameters: {differing}.")
        if len(records) < FEWEST_PAIRS:
            self._note(
                f"The cohort is only {listing(records)}. Below {FEWEST_PAIRS} patients no test can be significant, "
                "intervals are too narrow, and a verdict describes these patients alone."
            )
        for patient, record in records.items():
            if error := later_failure(folder_of(self._out, study, patient)):
                self._note(f"Patient {patient} is pooled from an earlier run, as the latest failed: {error}")
            if study == self._record.study:
                self._record.pooled[patient] = outcome(record)
            self._record.simulated |= record.simulated
            self._record.inputs |= {f"{patient}/{key}": files for key, files in record.inputs.items()}
        return {patient: stored(self._out, record, name).compute() for patient, record in records.items()}

    def _leave_out(self, failures: Mapping[str, str]) -> None:
        self._record.failures |= failures
        self._record.patients = [patient for patient in self._record.patients if patient not in failures]
        for patient, error in failures.items():
            self._note(f"Patient {patient} failed and is left out: {error}")

    def figure(self, name: str, figure: Any, caption: str = "") -> None:
        """Show a figure, and save it as figures/NAME.png and .pdf for the report.

        In a live kernel it has zoom and hover. A batch run's notebook shows that PNG file.

        Parameters
        ----------
        name : for its files.
        figure : a HoloViews object or a Matplotlib figure.
        caption : plain text.
        """
        from wbench.plotting.live import WithPicture
        from wbench.plotting.paper import save

        if store.is_variant(self._out):  # only its tables are compared
            return
        name = safe_name(name)
        self._progress.doing(f"drawing {name}")
        save(figure, self.folder / "figures" / name, "SIMULATED DATA" if self._record.simulated else "")
        if self._in_batch:  # whose notebook lies beside the file
            shown: Any = HTML(f'<img alt="Figure" src="figures/{quote(name)}.png" width="760">')
        else:
            shown = WithPicture(
                figure, Image(filename=str(self.folder / "figures" / f"{name}.png"), width=760)
            )
        self._add("figure", name, caption, shown, HTML(_paragraph(caption, "font-style:italic")))

    def table(
        self, name: str, table: pd.DataFrame, caption: str = "", *, latex: pd.DataFrame | None = None
    ) -> None:
        """Show a table, and save it as tables/NAME.csv and .tex for the report.

        Parameters
        ----------
        name : for its files.
        table : a DataFrame.
        caption : plain text.
        latex : the same values in a better layout for print, if there is one.
        """
        path = self.folder / "tables" / f"{safe_name(name)}.csv"
        write_table(path, table, table if latex is None else latex)
        self._add(
            "table", path.stem, caption, HTML(_paragraph(caption, "font-style:italic") + table_html(path))
        )

    def compare_groups(self, means: xr.Dataset, by: str | None) -> None:
        """Test groups of patients against each other, and show the table and a sentence on it.

        Parameters
        ----------
        means : a Dataset (patient, period, ...) with two periods. The groups are compared in the second, and in the
            change from the second to the first.
        by : the column of the participants table that makes the groups. With None, nothing is done.
        """
        if by is not None:
            table = groups.compare_groups(means, self.participants, by)
            self.table("groups", table, f"Mann-Whitney tests between the groups by {by}: a less b.")
            self.say(groups.describe_groups(table, by))

    def say(self, text: str) -> None:
        """Show a paragraph, and add it to the report.

        Parameters
        ----------
        text : plain text.
        """
        self._add("text", "", text, HTML(_paragraph(text)))

    def conclude(self, text: str, figure: str = "") -> None:
        """Show the result in a sentence or two. The report opens with it.

        Parameters
        ----------
        text : plain text.
        figure : the name of a figure for the report to show with it.
        """
        self._add(
            "finding", safe_name(figure) if figure else "", text, HTML(_paragraph(text, "font-weight:bold"))
        )

    def files(self, files: Iterable[tuple[Sequence[str], str]]) -> None:
        """Save text files in the run's folder, and list them in the report.

        Parameters
        ----------
        files : pairs of a path, given as its parts, and a text.
        """
        for parts, text in files:
            path = Path(*map(safe_name, parts))
            write_text(self.folder / path, text)
            self._record.files = sorted({*self._record.files, path.as_posix()})
        write_record(self.folder, self._record)


def _paragraph(text: str, style: str = "") -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore" style="{style}">{html.escape(text)}</p>'


def own_folder(patient: str | None, out: Path) -> Path | None:
    """The draft that the runner gave this notebook, or the output folder that it was opened in."""
    for here in (*map(Path, filter(None, [os.environ.get(DRAFT)])), Path.cwd()):
        record = read_record(here) if here.parent.parent.resolve() == out.resolve() else None
        if record and record.patient == patient:
            return here
    return None
