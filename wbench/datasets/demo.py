"""The demo dataset: the simulated cohort, written as EDF+ files on first use."""

import hashlib
from pathlib import Path

from filelock import FileLock

from wbench.core.files import cache_folder, remove, written_whole
from wbench.formats.edf_header import SIMULATOR


def _write_cohort(folder: Path) -> None:
    import edfio

    from wbench.datasets.simulate import ELECTRODES, PATIENTS, SFREQ, simulate

    for number, patient in enumerate(PATIENTS):
        (folder / patient).mkdir(parents=True)
        for part, seconds in enumerate([600] if number % 2 else [300, 300], 1):
            made = simulate(patient, part, seconds)
            signals = [
                edfio.EdfSignal(
                    row, SFREQ, label=f"EEG {name}-REF", physical_dimension="uV", physical_range=(-3000, 3000)
                )
                for name, row in zip(ELECTRODES, made.samples, strict=True)
            ]
            marks = [
                (
                    s.onset,
                    s.duration,
                    "generalised seizure" if s.generalised else f"focal seizure ({s.focus})",
                )
                for s in made.seizures
            ] + [(a.onset, a.duration, f"{a.kind} ({a.electrode})") for a in made.artefacts]
            edfio.Edf(
                signals,
                recording=edfio.Recording(equipment_code=SIMULATOR),
                annotations=[edfio.EdfAnnotation(*mark) for mark in marks],
            ).write(folder / patient / f"{patient}_{part}.edf")


def demo_folder() -> Path:
    """The demo's folder in the cache. Its name follows the simulator's code, so it is never out of date."""
    code = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("simulate.py", "demo.py"))
    folder = cache_folder() / f"demo-{hashlib.sha256(code).hexdigest()[:8]}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not folder.exists():
                draft = folder.with_suffix(".partial")
                remove(draft)  # left by a killed run
                with written_whole(folder, draft):
                    _write_cohort(draft)
    return folder.absolute()
