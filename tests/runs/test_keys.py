"""A stored result's key changes with the code that computes it, and with no other."""

import shutil

import pytest
from helpers import recordings_at, write_patient

import wbench as wb
from wbench.runs import code, fingerprint, store
from wbench.studies import eigenspectrum, features


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """A function that changes a file in a copy of the package, from which fingerprints are then taken."""
    package = shutil.copytree(code.PACKAGE, tmp_path / "wbench", ignore=shutil.ignore_patterns("__pycache__"))
    modules = dict(code._modules())
    monkeypatch.setattr(code, "_modules", lambda: modules)

    def apply(file, change):
        name = f"wbench.{file.removesuffix('.py').replace('/', '.')}"
        modules[name] = code._parsed(change((package / file).read_text(encoding="utf-8")).encode())

    return apply


@pytest.fixture
def recording(tmp_path):
    return recordings_at(write_patient(tmp_path / "data" / "a.edf"))[0]


def state(recording):
    results = {
        "eigenspectrum": eigenspectrum.analyse(recording),
        "features": features.analyse(recording, mains=50, reference=(0, 30)),
    }
    keys = {name: store.key_of(result) for name, result in results.items()}
    return keys | {
        "summary": fingerprint.basis_of([recording]),
        "notebook": fingerprint.whole_code.__wrapped__(),
    }


def changed(before, after):
    return {name for name in before if before[name] != after[name]}


@pytest.mark.parametrize(
    ("file", "stale"),
    [
        ("formats/vendors/nwb.py", ""),
        ("formats/edf_header.py", "eigenspectrum features summary notebook"),
        ("core/blocks.py", "eigenspectrum features summary notebook"),
        ("core/_simd/lanes.py", "eigenspectrum features summary notebook"),
        ("measures/kernels/modwt.py", "eigenspectrum summary notebook"),
        ("measures/kernels/backgrounds.py", "features summary notebook"),
        ("measures/kernels/gabor.py", "summary notebook"),
        ("studies/features/figures.py", "notebook"),
        ("plotting/elements.py", "notebook"),
    ],
)
def test_new_code_makes_stale_just_what_it_computes(recording, edit, file, stale):
    before = state(recording)
    edit(file, lambda text: text + "\nCHANGED = True\n")
    assert changed(before, state(recording)) == set(stale.split())


def test_comments_and_docstrings_make_nothing_stale(recording, edit):
    before = state(recording)
    edit(
        "measures/kernels/modwt.py",
        lambda text: text.replace('"""(channel', '"""New (channel') + "\n# Why.\n",
    )
    assert not changed(before, state(recording))


def test_a_vendors_reader_counts_for_its_own_files(tmp_path, edit, rng):
    import pybv

    pybv.write_brainvision(
        data=20e-6 * rng.standard_normal((2, 400)),
        sfreq=100,
        ch_names=["C3", "C4"],
        fname_base="a",
        folder_out=tmp_path,
    )
    (recording,) = recordings_at(tmp_path / "a.vhdr")
    result = wb.band_power(recording.eeg).to_dataset()
    before = store.key_of(result), fingerprint.basis_of([recording])
    edit("formats/vendors/nwb.py", lambda text: text + "\nCHANGED = True\n")
    assert (store.key_of(result), fingerprint.basis_of([recording])) == before
    edit("formats/vendors/brainvision.py", lambda text: text + "\nCHANGED = True\n")
    assert store.key_of(result) != before[0]
    assert fingerprint.basis_of([recording]) != before[1]


def test_a_users_function_may_call_any_of_the_library(recording, edit):
    result = wb.map_windows(lambda x: x.std(axis=1), recording.eeg, window=2).to_dataset()
    before = store.key_of(result)
    edit("measures/kernels/gabor.py", lambda text: text + "\nCHANGED = True\n")
    assert store.key_of(result) != before


def test_a_result_in_memory_depends_on_no_code(recording):
    assert not code.computing(wb.band_power(recording.eeg).to_dataset().compute())
