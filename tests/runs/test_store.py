import os
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from helpers import write_patient

import wbench as wb
from wbench.runs import fingerprint, store
from wbench.studies import eigenspectrum


def measure(root, **parameters):
    run = wb.start_run("study", data=root / "a.edf", out=root / "out")
    return next(iter(run.compute("measures", eigenspectrum.analyse, **parameters).values()))


def entries(root):
    return {path.name: path.stat().st_mtime_ns for path in root.glob("out/store/*.*")}


def test_only_what_changed_is_computed_and_nothing_stale_is_served(tmp_path):
    path = write_patient(tmp_path / "a.edf")
    first, stored = measure(tmp_path)["energy"].compute(), entries(tmp_path)
    assert measure(tmp_path)["energy"].equals(first)
    assert entries(tmp_path) == stored
    assert measure(tmp_path, levels=4).sizes["scale"] == 4
    before = path.stat()
    write_patient(path, seed=1)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert not np.allclose(measure(tmp_path)["energy"], first)


def test_a_file_hash_is_remembered_only_while_the_file_is_unchanged(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "_SETTLED_SECONDS", -1)
    (path := tmp_path / "a").write_text("one")
    first, before = fingerprint.file_hash(path), path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text("two")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert fingerprint.file_hash(path) != first


def test_a_result_is_written_whole_or_not_at_all(tmp_path):
    def block(values, block_id=None):
        if block_id == (3,):
            raise OSError("disk full")
        return values

    with pytest.raises(OSError, match="disk full"):
        store.keep(
            tmp_path, "k", xr.Dataset({"x": ("t", da.ones(8, chunks=2).map_blocks(block, meta=np.ones(0)))})
        )
    assert not list(tmp_path.glob("store/*.zarr"))


def test_writers_of_one_result_take_turns(tmp_path):
    calls = []
    lazy = xr.Dataset(
        {"x": ("t", da.arange(8.0, chunks=2).map_blocks(lambda x: calls.append(1) or x, meta=np.ones(0)))}
    )
    with ThreadPoolExecutor(4) as pool:
        kept = list(pool.map(lambda _: store.keep(tmp_path, "k", lazy)["x"].values.tolist(), range(4)))
    assert (kept, len(calls)) == ([list(range(8))] * 4, 4)


def test_text_coordinates_survive_joining_and_saving(tmp_path):
    parts = [
        store.keep(tmp_path, name, xr.Dataset({"x": ("channel", [1.0])}, {"channel": [name]}))
        for name in ("a", "longer")
    ]
    xr.concat(parts, "channel").to_zarr(tmp_path / "both", consolidated=False)
    assert xr.open_zarr(tmp_path / "both", consolidated=False)["channel"].values.tolist() == ["a", "longer"]


def test_a_cohort_pools_nothing_stale_and_names_differing_parameters(tmp_path):
    where = {"data": tmp_path / "data", "out": tmp_path / "out"}
    for patient in "ab":
        write_patient(tmp_path / "data" / f"{patient}.edf")
    for patient, levels in (("a", 3), ("b", 4)):
        run = wb.start_run("own", patient, **where)
        (ds,) = run.compute("measures", eigenspectrum.analyse, levels=levels).values()
        run.keep("summary", ds["energy"].mean())
    cohort = wb.start_cohort("own", **where)
    assert list(cohort.summaries()) == ["a", "b"]
    assert "levels is 3 for a, 4 for b" in (cohort.folder / "run.json").read_text()
    (tmp_path / "data" / "b_events.csv").write_text("onset,duration\n1,2")
    with pytest.raises(ValueError, match="out of date for b"):
        wb.start_cohort("own", **where).summaries()


@pytest.mark.parametrize("small", [0, 2**25])
def test_the_studies_measures_take_half_the_room_and_ones_own_stay_exact(tmp_path, monkeypatch, small):
    monkeypatch.setattr(store, "_SMALL_BYTES", small)
    write_patient(tmp_path / "a.edf")
    run = wb.start_run("study", data=tmp_path / "a.edf", out=tmp_path / "out")
    exact, stored = eigenspectrum.analyse(run.recordings[0]).compute(), measure(tmp_path)
    xr.testing.assert_allclose(stored, exact, rtol=1e-7, atol=0)
    assert (stored["energy"].dtype, bool(stored["energy"].chunks)) == ("float64", True)
    on_disk = sum(path.stat().st_size for path in tmp_path.glob("out/store/*.zarr/energy/[0-9]*"))
    assert 0 < on_disk <= exact["energy"].nbytes / 2
    (own,) = run.compute("own", lambda r: 1e300 + 1e290 * stored["energy"]).values()
    xr.testing.assert_equal(own["energy"], 1e300 + 1e290 * stored["energy"])
