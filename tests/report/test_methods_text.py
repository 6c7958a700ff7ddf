import re
import tomllib
import zipfile

import pytest
import yaml
from helpers import ROOT, write_patient
from made import HOSTILE, PARAMETERS, paired, recording, rejection, run, study
from markdown_it import MarkdownIt

import wbench as wb
from wbench.core.errors import InputError
from wbench.report.methods import write_methods
from wbench.runs.notebook import find_notebook


def written(out):
    write_methods(out, out / "paper")
    return [(out / "paper" / name).read_text("utf-8") for name in ("methods.md", "references.bib")]


def keys(bibliography):
    return set(re.findall(r"(?m)^@\w+\{(.*),$", bibliography))


def test_it_gives_the_runs_own_counts_parameters_exclusions_and_versions(tmp_path):
    rows = [recording("01", left_out="ECG (not EEG)"), recording("01", "b", seizures="unlabelled")]
    tables = {"recordings": rows, "rejection": [rejection(100, 0.1, 0, 0.1)]}
    used = PARAMETERS["features"] | {"band": [3, 25], "rules": ["amplitude"]}
    common = {"credit": "Siena, doi:10.13026/5d4a-j060", "versions": {"wbench": "0.0.9", "numpy": "1.2"}}
    notes = ["The montage lacks electrodes for P7-O1, P3-O1; these pairs are left out."]
    run(tmp_path, "features", "01", parameters=used, tables=tables, notes=notes, **common)
    run(tmp_path, "features", "old", tables={"recordings": [recording("old")]})
    run(tmp_path, "features", patients=["01"], failures={"02": "Not an EDF file."}, **common)
    text, bibliography = written(tmp_path)
    for fact in (
        "1 patient in the dataset “ward” [@siena]",
        "2 recordings, lasting 2.00 h in all, with 19 channels sampled at 256 Hz",
        "The 1 labelled recording held 2 annotated seizures. 1 recording had no seizure annotations",
        "ECG (not EEG)",
        "Siena, doi:10.13026/5d4a-j060",
        "excluded patient 02, for whom the analysis failed (“Not an EDF file.”)",
        "P7-O1 and P3-O1 in patient 01",
        "from 3 to 25 Hz",
        "0 to 30 s of each recording",
        "rejected 10.0% of the channel-epochs",
        "wbench 0.0.9 [@wbench], using NumPy 1.2",
    ):
        assert fact in text
    assert not re.search("notch|mains|Wilcoxon|simulated|Conlon|half-life|smoothed|Spearman|not all", text)
    assert keys(bibliography) == {"siena", "kuhlmann", "wbench", "numpy"}


@pytest.mark.parametrize(
    ("name", "parameters", "said", "unsaid"),
    [
        ("eigenspectrum", {"notch": None, "reject": None}, "No artefact rejection", "notch"),
        ("eigenspectrum", {"notch": 60}, "60 Hz and its harmonics", "50 Hz"),
        ("eigenspectrum", {"reject": True}, "Every window in which any channel", "flat"),
        ("crosscorrelation", {"reject": ["mains"]}, "for that channel alone", "1000 µV"),
        ("eigenspectrum", {"montage": "average"}, "common average reference", "bipolar"),
        ("eigenspectrum", {"montage": "neonatal"}, "neonatal bipolar", "longitudinal"),
        ("eigenspectrum", {"montage": ["C3-P3", "C4-P4"]}, "pairs C3-P3 and C4-P4", "longitudinal"),
        ("eigenspectrum", {"montage": None, "sfreq": None}, "analysed as recorded", "resampled"),
        ("eigenspectrum", {"sfreq": 256}, "recorded sampling rate", "resampled"),
        ("eigenspectrum", {"standardise_over": [0, 60]}, "from 0 to 60 s", "each whole recording"),
        ("features", {"reference": None, "rules": []}, "half-life", "was rejected"),
        ("crosscorrelation", {"freqs": [20, 10], "compare": "AD"}, "at 20 and 10 Hz", "ictal"),
        (
            "own",
            {"width": 3},
            "To be written: what the notebook “own” computed.** Its parameters were: width",
            "Signals",
        ),
    ],
)
def test_it_follows_the_parameters(tmp_path, name, parameters, said, unsaid):
    study(tmp_path, name, parameters=parameters)
    text = written(tmp_path)[0]
    assert said in text
    assert unsaid not in text


def test_contacts_are_not_said_to_be_in_a_scalp_montage(tmp_path):
    note = "The electrodes are outside the 10-20 system, so they are analysed as recorded."
    study(tmp_path, "eigenspectrum", notes=[note])
    assert "longitudinal" not in written(tmp_path)[0]
    (tmp_path / "eigenspectrum/02/tables/recordings.csv").unlink()
    run(tmp_path, "eigenspectrum", "02", parameters=PARAMETERS["eigenspectrum"])
    text = written(tmp_path)[0]
    assert "(in patient 01) were analysed as recorded, and any others in the longitudinal" in text
    assert "These counts omit patient 02" in text


def test_the_tests_are_those_of_the_tables(tmp_path):
    def text_with(tables):
        out = tmp_path / str(len(list(tmp_path.iterdir())))
        study(out, "features", cohort={"tables": tables, "parameters": {"by": "lobe"}})
        return written(out)[0]

    holm = text_with({"wilcoxon": [paired(), paired(n=4)]})
    assert all(
        said in holm for said in ("(2 tests, n = 4 to 8)", "Holm's correction was applied", "fewer than 6")
    )
    assert not re.search("max-t|Mann-Whitney", holm)
    both = text_with({"wilcoxon": [paired(p_max_t=0.03)], "groups": [{"n": 9, "p": 0.5}]})
    assert "after a max-t correction" in both
    assert "“lobe” in the participants table, were compared by exact two-sided Mann-Whitney" in both
    assert "normal approximation" in text_with({"groups": [{"n": 101, "p": 0.5}]})
    assert "Wilcoxon" not in text_with({"wilcoxon": [paired(n=0, p=None, p_holm=None)]})


def test_it_says_where_patients_differ_and_that_data_is_simulated(tmp_path):
    study(tmp_path, "eigenspectrum", ["01", "02", "03"], simulated=True)
    run(
        tmp_path,
        "eigenspectrum",
        "01",
        parameters=PARAMETERS["eigenspectrum"] | {"window": 4, "notch": 50},
        simulated=True,
    )
    study(tmp_path, "features", ["01"])
    run(tmp_path, "features", folder="variants", variants=[{"smooth": 2}, {"smooth": None}])
    _, first, second, _ = written(tmp_path)[0].split("\n## ")
    assert "The data were simulated" in first
    assert "those of patients 02 and 03. For patient 01, window was 4 rather than 5 and notch was 50" in first
    assert "from 1 patient" in second
    assert "2 settings: smooth = 2; smooth = none" in second
    assert "simulated" not in second


def test_a_failed_run_is_not_described_as_done(tmp_path):
    run(tmp_path, "detector", status="failed", error="Too few patients.")
    with pytest.raises(InputError, match="no run that succeeded"):
        written(tmp_path)
    study(tmp_path, "features", cohort={"status": "failed", "tables": {"wilcoxon": [paired()]}})
    text = written(tmp_path)[0]
    assert "This analysis failed" in text
    assert "not pooled or tested" in text
    assert not re.search("Logistic|Wilcoxon|scikit", text)


def test_every_shipped_notebook_is_described_from_its_own_parameters(tmp_path):
    for name in PARAMETERS:
        study(tmp_path, name, parameters=find_notebook(f"{name}_patient").defaults, credit="A ward.")
    tables = {"window_auc": [{"auc": 1}], "recordings": [recording("01")]}
    used = find_notebook("detector").defaults
    run(tmp_path, "detector", patients=["01"], parameters=used, tables=tables, credit="A ward.")
    text, bibliography = written(tmp_path)
    for fact in (
        "5 s long and 1 s apart",
        "exceeded 1.5",
        "200 surrogate",
        "0.95 quantile",
        "0.25 s",
        "1000 epochs",
    ):
        assert fact in text
    assert not re.search(r"None|[{}]|\*\*", text)
    assert keys(bibliography) == set(re.findall(r"\[@([\w-]+)\]", text))
    assert "attribution is unchecked" in text
    assert "Attribution unchecked" in bibliography


def test_users_text_stays_text(tmp_path):
    nasty = f"{HOSTILE}\n\n# heading\n@book{{x,"
    cohort = {"failures": {nasty: nasty}}
    study(tmp_path, "own", parameters={nasty: nasty}, dataset=nasty, credit=nasty, cohort=cohort)
    text, bibliography = written(tmp_path)
    page = MarkdownIt().render(text)
    assert set(re.findall(r"<(\w+)", page)) == {"h1", "h2", "p", "strong"}
    assert page.count("<h1>") == 1
    assert page.count(HOSTILE.replace("<", "&lt;").replace(">", "&gt;")) == 6
    assert bibliography.count("{") == bibliography.count("}")
    assert bibliography.count("@") == len(keys(bibliography)) == 2
    assert not re.search(r"\\input|[^\\][%$]", bibliography)


def test_results_of_format_1_give_only_what_they_recorded(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/released/6f2edb9/results-format-1.zip") as archive:
        archive.extractall(tmp_path)
    text = written(tmp_path)[0]
    assert "may be incomplete" in text
    assert not re.search("resampled|surrogate|Wilcoxon|standardised", text)


def test_the_citation_file_agrees_with_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert [citation[k] for k in ("title", "version", "license")] == [
        project[k] for k in ("name", "version", "license")
    ]


@pytest.mark.parametrize(("about", "stated"), [("open_ended", True), ("", False)])
def test_the_text_goes_by_a_notes_kind_and_not_its_wording(tmp_path, about, stated):
    run = wb.start_run(
        "features", "01", data=write_patient(tmp_path / "data/01/a.edf").parents[1], out=tmp_path / "out"
    )
    run.compute("measures", lambda recording, open_duration: wb.band_power(recording.clean), open_duration=20)
    run._note("Quite other words." if stated else "It has no end; counted.", about)
    assert ("taken to last 20 s" in written(tmp_path / "out")[0]) == stated
