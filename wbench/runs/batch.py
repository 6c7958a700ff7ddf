"""Running notebooks for many patients side by side."""

import errno
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from wbench.core.arrays import ceil_div
from wbench.core.english import counted, listing
from wbench.core.errors import InputError
from wbench.datasets.dataset import Dataset
from wbench.report.index import write_report
from wbench.runs import drafts, history
from wbench.runs.batch_progress import Progress
from wbench.runs.code import digest
from wbench.runs.edits import EDITED, EDITED_TEXT, edited_cells, is_edited
from wbench.runs.fingerprint import input_hashes
from wbench.runs.notebook import STUDIES, Notebook
from wbench.runs.parameters import chosen_parameters
from wbench.runs.plan import Job, is_current, plan
from wbench.runs.record import Record, folder_of, new_record, note_item, read_record, write_record
from wbench.runs.replacing import building, forget_failure, note_failure
from wbench.runs.standing import has_results, outcome

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _supplied(job: Job, dataset: Dataset, out: Path, scheduler: str | None) -> dict[str, Any]:
    values = {
        "patient": job.patient,
        "patients": list(job.inputs),
        "failures": job.failures,
        "recordings": [str(recording.path) for name in job.inputs for recording in dataset[name]],
        "out": str(out),
        "scheduler": scheduler,
        **dataset.origin,
    }
    return {name: value for name, value in values.items() if name in job.notebook.defaults} | job.chosen


def _record(job: Job, dataset: Dataset, stamp: str, draft: Path, out: Path) -> Record:
    """What the notebook recorded, and what only the runner knows."""
    record = read_record(draft) or new_record(job.notebook.study, job.patient, dataset)
    record.status = "failed" if job.error else "done"
    record.error = job.error
    record.stamp = stamp
    record.parameters = job.parameters
    record.credit = dataset.credit
    if is_edited(job.notebook.path, record.study):
        record.items.append(note_item(EDITED_TEXT, EDITED, cells=edited_cells(job.notebook.path)))
    if job.patient is None and (job.notebook.self_contained or job.notebook.study in STUDIES):
        record.introduction = job.notebook.introduction
    if job.patient is None and not record.patients:
        record.patients = list(job.inputs)
        record.failures = job.failures
    if job.patient is None and not record.pooled:
        runs = {name: read_record(folder_of(out, record.study, name)) for name in record.patients}
        record.pooled = {name: outcome(run) for name, run in runs.items() if run}
    if job.patient is not None and not job.error:
        record.inputs = record.inputs or {
            recording.name: input_hashes(recording) for recording in dataset[job.patient]
        }
    made = [path for name in ("figures", "tables") for path in (draft / name).glob("*")]
    made += draft.glob("notebook.*")
    record.files = sorted({*record.files, *(path.relative_to(draft).as_posix() for path in made)})
    return record


def _take_patients(job: Job, own: Sequence[Job], out: Path) -> None:
    """A cohort notebook depends on the results of its patients' notebooks."""
    job.failures |= {str(other.patient): other.error for other in own if other.error}
    job.inputs = {name: value for name, value in job.inputs.items() if name not in job.failures}
    for name in job.inputs:
        if record := read_record(folder_of(out, job.notebook.study, name)):
            job.inputs[name] = digest(record.stamp, record.results, job.inputs[name])
    if not job.inputs:
        job.error = "Every patient failed."
    elif any(f"[Errno {number}]" in other.error for other in own for number in _NO_ROOM):
        job.error = "It was not run, as there was no room to save a patient's results."


class _Batch:
    """One command's jobs, and what their workers share."""

    def __init__(
        self,
        jobs: list[Job],
        dataset: Dataset,
        out: Path,
        scheduler: str | None,
        force: bool,
        progress: Progress,
    ) -> None:
        self.jobs = jobs
        self.dataset = dataset
        self.out = out
        self.scheduler = scheduler
        self.force = force
        self.progress = progress
        self._announced: set[Path] = set()
        self.stopping = threading.Event()
        self._ended = {id(job): threading.Event() for job in jobs}

    def _patients_of(self, study: str) -> list[Job]:
        return [job for job in self.jobs if job.patient and job.notebook.study == study]

    @contextmanager
    def _holding(self, job: Job, tell: Callable[[str], None]) -> Iterator[None]:
        """Keep other runs out of the job's folder."""
        while not self.stopping.is_set():
            with drafts.if_free(drafts.folder_lock(self.out, job.folder)) as free:
                if free:
                    drafts.finish_swaps(job.folder.parent, "*")  # the last holder may have been killed
                    yield
                    return
            tell("waiting for another run that is writing there")
            self.stopping.wait(0.1)
        raise CancelledError

    def _keep_other_cohort(self, job: Job, patients: Sequence[str]) -> None:
        if not (old := history.other_cohort(job.folder, self.dataset.name, patients)):
            return
        entry = history.keep_cohort(self.out, job.folder, old)
        if entry not in self._announced:
            self._announced.add(entry)
            self.progress.say(
                f"This run replaces the {old.study} cohort of {counted(len(old.patients), 'patient')} "
                f"({listing(old.patients, 6)}) with a different one of {len(patients)} "
                f"({listing(patients, 6)}). The earlier cohort is kept in {entry}"
            )

    @contextmanager
    def holding_cohort(self, job: Job) -> Iterator[None]:
        """From the start, so that no run replaces its patients' results under it, or before they are kept."""
        with self._holding(job, lambda text: self.progress.stage(f"{job.name}: {text}")):
            failed = {other.patient for other in self._patients_of(job.notebook.study) if other.error}
            patients = [name for name in job.inputs if name not in failed]
            old = read_record(job.folder)
            # Those who failed last time may fail again, and leave the cohort as it is.
            if old and history.other_cohort(job.folder, self.dataset.name, {*patients} - {*old.failures}):
                self._keep_other_cohort(job, patients)
            yield

    def _build(self, job: Job, kernel: Callable[[], Any]) -> None:
        from wbench.report.pages import write_notebook_page

        stamp, study = job.stamp, job.notebook.study  # now, in case the notebook is edited while it runs
        with building(self.out, job.folder) as (draft, put_in_place):
            self.progress.running(job, draft)
            if not job.error:
                write_record(draft, new_record(study, job.patient, self.dataset))
                parameters = _supplied(job, self.dataset, self.out, self.scheduler)
                error = kernel().execute(job.notebook, parameters, draft)
                if error and self.stopping.is_set():
                    raise CancelledError
                job.error = error
            self.progress.saving(job)
            beside = bool(job.error) and has_results(job.folder)
            if (draft / "notebook.ipynb").exists():
                write_notebook_page(draft, f"{study}: {job.patient or 'cohort'}", depth=2 + beside)
            record = _record(job, self.dataset, stamp, draft, self.out)
            record.alongside = [str(other.patient) for other in self._patients_of(study) if job.patient]
            if beside:
                return note_failure(
                    self.out, job.folder, record, [*draft.glob("notebook.*"), *draft.glob("figures")]
                )
            write_record(draft, record)
            if job.patient is None:  # patients may have failed since the start
                self._keep_other_cohort(job, record.patients)
            put_in_place()

    def _run(self, job: Job, kernel: Callable[[], Any]) -> None:
        job.reused = not (self.force or job.error) and is_current(job, self.out)
        try:
            forget_failure(self.out, job.folder) if job.reused else self._build(job, kernel)
        except OSError as error:
            job.error = job.error or f"Its results could not be saved: {error}"
            with suppress(OSError):  # without its draft there may be room to say so
                self._build(job, kernel)

    def run(self, job: Job, kernel: Callable[[], Any]) -> None:
        try:
            if job.patient is None:
                for other in (own := self._patients_of(job.notebook.study)):
                    self._ended[id(other)].wait()
                _take_patients(job, own, self.out)
            held = self._holding(job, lambda text: self.progress.running(job, None, text))
            with nullcontext() if job.patient is None else held:
                if self.stopping.is_set():
                    raise CancelledError
                self._run(job, kernel)
        except BaseException:
            self.stopping.set()  # before its cohort wakes
            raise
        finally:
            self._ended[id(job)].set()
        self.progress.ended(job)


def _work_through(batch: _Batch, workers: int) -> None:
    """Each worker takes the next job and keeps its own kernel. An interrupt stops them all."""
    waiting: SimpleQueue[Job] = SimpleQueue()
    for job in batch.jobs:
        waiting.put(job)
    kernels: dict[int, Any] = {}
    threads = ceil_div(_cores(), workers)

    def kernel() -> Any:
        from wbench.runs.kernel import Kernel

        return kernels.setdefault(threading.get_ident(), Kernel(threads))

    def work() -> None:
        try:
            with suppress(Empty, CancelledError):
                while not batch.stopping.is_set():
                    batch.run(waiting.get_nowait(), kernel)
        finally:
            if own := kernels.get(threading.get_ident()):
                own.stop()

    futures = []
    with ThreadPoolExecutor(workers) as pool:
        try:
            for _ in range(workers):
                futures.append(pool.submit(work))
            while True:  # in short waits, as a signal that lands on another thread does not end one
                done, busy = wait(futures, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not busy:
                    break
        except BaseException:
            batch.stopping.set()
            while not all(future.done() for future in futures):  # a kernel may be only just starting
                with suppress(KeyboardInterrupt):
                    for own in list(kernels.values()):
                        own.kill()
                    wait(futures, 0.1)
            raise


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_notebooks(
    notebooks: Sequence[Notebook],
    dataset: Dataset,
    out: Path,
    *,
    patients: Sequence[str] = (),
    whole_cohort: bool = False,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Job]:
    """Run each patient notebook for every patient, then each cohort notebook, then write the report."""
    if out.exists() and not out.is_dir():
        raise InputError(f"The output folder {out} is a file. Choose another with --out.")
    progress = progress or Progress()
    chosen = chosen_parameters(notebooks, dataset, settings or {})
    drafts.finish_swaps(out, "*/*")
    jobs = plan(notebooks, chosen, dataset, patients, out, force, whole_cohort, progress.stage)
    batch = _Batch(jobs, dataset, out, scheduler, force, progress)
    for study in {job.folder.parent for job in jobs}:
        for draft in drafts.abandoned_drafts(out, study):
            drafts.remove(draft)
    with ExitStack() as held:
        for job in sorted((job for job in jobs if job.patient is None), key=lambda job: job.folder):
            held.enter_context(batch.holding_cohort(job))
        progress.begin(jobs)
        try:
            _work_through(batch, min(workers or min(_cores(), 4), len(jobs)))
        except BaseException:
            with suppress(OSError, InputError):  # the last page still has no dead link
                if any(out.glob("*/[!.]*/run.json")):
                    write_report(out)
            raise
        progress.stage("Writing the report")
        try:
            write_report(out)
        except OSError as error:
            failures = [f"FAILED {job.name}: {job.error}" for job in jobs if job.error]
            problem = f"The report could not be written ({error}), so it does not show this run."
            raise OSError("\n".join([f"{problem} No earlier result is lost.", *failures])) from None
    return jobs
