"""A stored result that was copied in part is an error on opening, and a run computes it again."""

import shutil
import zipfile

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.base import tokenize
from helpers import ROOT, command, write_patient

import wbench as wb
from wbench.runs import store

pytestmark = pytest.mark.filterwarnings("ignore:.*(not all run|mains):wbench.InputWarning")


def cut_off(path):
    path.write_bytes(path.read_bytes()[:-3])


def emptied(path):
    path.write_bytes(b"")


def lost(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def result():
    values = np.arange(24.0).reshape(2, 12)
    values[:, 4:8] = np.nan  # a whole chunk
    coords = {"channel": ["a", "b"], "window": ("window", np.arange(12.0), {"length": np.float64(1)})}
    return xr.Dataset({"x": (("channel", "window"), da.from_array(values, (2, 4)), {"band": (1, 2)})}, coords)


@pytest.mark.parametrize("damage", [cut_off, emptied, lost])
@pytest.mark.parametrize("small", [0, 2**25])
def test_any_damaged_file_is_an_error_and_is_computed_again(tmp_path, monkeypatch, small, damage):
    monkeypatch.setattr(store, "_SMALL_BYTES", small)
    monkeypatch.setattr(store, "_HELD_BYTES", small)
    monkeypatch.setattr(store, "_CHUNK_BYTES", 0)
    store.keep(tmp_path, "k", result())
    files = [path for path in store.location(tmp_path, "k").rglob("*") if path.is_file()]
    assert len(files) >= 13
    for path in files:
        damage(path)
        with pytest.raises(wb.InputError, match="incomplete"):
            store.load(tmp_path, "k")
        store.keep(tmp_path, "k", result())
        xr.testing.assert_equal(store.load(tmp_path, "k").compute(), result().compute())
    assert [path.name for path in tmp_path.glob("store/k*")] == ["k.zarr"]


def test_a_result_is_the_same_whether_it_was_just_computed_or_read(tmp_path):
    computed, read = (store.keep(tmp_path, "k", result()) for _ in range(2))
    xr.testing.assert_identical(computed, read)
    xr.testing.assert_identical(computed, store.load(tmp_path, "k"))
    assert tokenize(computed) == tokenize(read)  # or each later step would be computed twice
    np.testing.assert_array_equal(xr.open_zarr(store.location(tmp_path, "k"))["x"], read["x"])


@pytest.mark.parametrize("damage", [cut_off, lost])
@pytest.mark.parametrize("archive", ["6f2edb9/results-format-1.zip", "952edde/results-format-2.zip"])
def test_damage_to_an_earlier_format_is_never_silent(tmp_path, archive, damage):
    with zipfile.ZipFile(ROOT / "tests/released" / archive) as files:
        files.extractall(tmp_path)
    for chunk in list(tmp_path.glob("store/*.zarr/energy/0*")):
        damage(chunk)
    cannot_tell = damage is lost and "format-1" in archive
    told = (
        pytest.warns(wb.InputWarning, match="part that was lost")
        if cannot_tell
        else pytest.raises(wb.InputError, match="incomplete")
    )
    with told:
        wb.open_results(tmp_path, "eigenspectrum", "01")


def test_a_batch_mends_a_copy_whose_notebooks_show_their_figures(tmp_path):
    write_patient(tmp_path / "data/01/a.edf")
    arguments = "reproduce", "features", "--data", tmp_path / "data", "--out"
    assert command(*arguments, tmp_path / "out").returncode == 0
    before = wb.open_results(tmp_path / "out", "features", "01")["a"].compute()
    copy = (tmp_path / "out").rename(tmp_path / "copy")
    for page in (copy / "features/01/notebook.html", copy / "features/01/notebook.ipynb"):
        assert "figures/rejection.png" in page.read_text("utf-8") and page.stat().st_size < 100_000

    next(copy.glob("store/*.zarr/RAA/0*")).unlink()
    with pytest.raises(wb.InputError, match="RAA/0.0.0 is missing"):
        wb.open_results(copy, "features")
    assert command(*arguments, copy).returncode == 0
    xr.testing.assert_equal(wb.open_results(copy, "features", "01")["a"].compute(), before)
