import pandas as pd
import pytest
from helpers import command, write_patient, write_table

import wbench as wb


@pytest.fixture
def where(tmp_path):
    for seed in range(4):
        write_patient(tmp_path / "data" / f"p{seed}.edf", seed)
    write_table(tmp_path / "data/participants.tsv", "participant_id\tgroup\np0\ta\np1\ta\np2\tb\np3\tb")
    return (
        "reproduce",
        "eigenspectrum",
        "--data",
        tmp_path / "data",
        "--out",
        tmp_path / "out",
        "--set",
        "surrogates=40",
    )


def test_variants_share_stored_steps_and_end_in_one_table(where, tmp_path):
    done = command(
        *where, "--vary", "step=[1, 2]", "--vary", "levels=[3]", "--set", "by=group", "--credit", "Ward <3>."
    )
    assert done.returncode == 0, done.stdout + done.stderr
    folder = tmp_path / "out/eigenspectrum/variants"
    tests = pd.read_csv(folder / "tables/wilcoxon.csv")
    assert list(tests)[-7:] == ["p_max_t", "step", "levels", "freq_low", "freq_high", "low", "high"]
    assert (
        tests.groupby("step")["median_difference"].agg(["size", "nunique"]).to_numpy().tolist()
        == [[12, 12]] * 2
    )
    assert set(pd.read_csv(folder / "tables/agreement.csv")["variants"]) == {2}
    assert len(list(tmp_path.glob("out/store/*.zarr"))) == 4 * (2 + 1 + 2), "the chance band has no step"
    for run in folder.glob("runs/*"):
        assert len(wb.open_results(run, "eigenspectrum")) == 4
        assert set(pd.read_csv(run / "eigenspectrum/cohort/tables/groups.csv")["n"]) == {4}
    page = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("variants/figures/variants.png", "Ward &lt;3&gt;."))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--vary", "window=5"], "takes a list"),
        (["--vary", "windw=[2, 5]"], "Did you mean 'window'"),
        (["--vary", "window=[5, 500]"], "With window=500"),
        (["--set", "by=grp"], "Did you mean 'group'"),
    ],
)
def test_mistakes_come_before_any_notebook(where, tmp_path, options, cause):
    done = command(*where, *options)
    assert (done.returncode, cause in done.stderr, list(tmp_path.glob("out/**/run.json"))) == (2, True, [])
