import pytest
import xarray as xr
from filelock import FileLock
from helpers import command, write_patient

import wbench as wb
from wbench.runs import store
from wbench.runs.clean import clean

UNUSED = "0123456789abcdef" * 2


@pytest.fixture
def out(tmp_path):
    """One result that a run refers to, and one that it has replaced."""
    run = wb.start_run("own", data=write_patient(tmp_path / "a.edf"), out=tmp_path / "out")
    for value in (1, 2):
        run.keep("summary", xr.DataArray([value]))
    return tmp_path / "out"


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_it_removes_folders_and_single_files_and_says_what_it_freed(out):
    (out / f"store/{UNUSED}.zarr").write_bytes(bytes(50_000))
    before = size(out)
    said = command("clean", out).stdout
    assert "Removed 2 stored results" in said and "Kept 1 stored result." in said
    assert f"Freed {(before - size(out)) / 1000:.1f} kB" in said
    assert wb.open_results(out, "own", "a", name="summary")["value"].values.tolist() == [2]


def test_it_leaves_what_is_not_its_own(out, tmp_path):
    mine = [
        "store/mine.zarr/x",
        "store/notes.txt",
        "store/a.partial/x",
        "own/.mine.partial/x",
        "own/a/x/run.json",
    ]
    for path in (*(out / name for name in mine), tmp_path / "elsewhere/x"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("{}")
    (out / f"store/{UNUSED}.zarr").symlink_to(tmp_path / "elsewhere")
    assert clean(out).removed == 2
    assert all((out / name).exists() for name in (*mine, "../elsewhere/x"))


def test_a_run_counts_wherever_the_user_has_put_it(out, tmp_path):
    (out / "own").rename(tmp_path / "moved")
    (out / "old/deep").mkdir(parents=True)
    (out / "old/deep/link").symlink_to(tmp_path / "moved")
    (out / "old/loop").symlink_to(out)
    assert clean(out).kept == 1


def test_a_half_written_result_stays_while_its_writer_lives(out):
    (partial := out / f"store/{UNUSED}.0123abcd.partial").mkdir()
    with FileLock(store.lock_path(out, UNUSED)):
        assert (clean(out).unfinished, partial.exists()) == (0, True)
    assert (clean(out).unfinished, partial.exists()) == (1, False)


@pytest.mark.parametrize("text", ['{"study": "own", "resul', '{"study": "own", "results": {}, "format": 99}'])
def test_a_record_that_cannot_be_read_stops_it(out, text):
    (out / "own/a/run.json").write_text(text)
    with pytest.raises(wb.InputError, match="Nothing was removed"):
        clean(out)
    assert len(list(out.glob("store/*.zarr"))) == 2


def test_other_folders_are_refused(out, tmp_path):
    (variant := store.variant_folder(out, "own", "x")).mkdir(parents=True)
    for folder, cause in ((tmp_path, "no stored results"), (out / "own", "no stored"), (variant, "shares")):
        with pytest.raises(wb.InputError, match=cause):
            clean(folder)
    assert not (tmp_path / "store").exists()
