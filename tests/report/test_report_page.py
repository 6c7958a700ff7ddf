import html
import re
import zipfile
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from browser import CHROMIUM, open_page
from helpers import ROOT
from made import HOSTILE, item, recording, rejection, run, study

import wbench as wb
from wbench.core.errors import collect_warnings
from wbench.preprocess.channel_choice import apply_montage
from wbench.report.index import write_report

FINDING = (
    "In 9 patients the largest eigenvalue does not differ between annotated seizures and the rest at any "
    "scale (smallest corrected p = 0.31), though it does in the windows that the study would select."
)
in_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; set WBENCH_CHROMIUM to one")


def part(out, name):
    write_report(out)
    return re.search(rf'(?s)<section id="{name}">.*?</section>', (out / "index.html").read_text("utf-8"))[0]


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def quality(out):
    rows = re.findall(r"(?s)<tr>.*?</tr>", part(out, "quality"))[1:]
    return [[text_of(cell) for cell in re.findall(r"(?s)<td.*?</td>", row)] for row in rows]


def test_the_summary_has_the_finding_its_figure_and_the_number_of_patients(tmp_path):
    items = [item("text", "An aside."), item("finding", "It rises.", "second")]
    study(tmp_path, "own", cohort={"items": items, "figures": ["first", "second"]})
    run(tmp_path, "own", "left over")
    summary = part(tmp_path, "summary")
    assert "own 2 patients It rises. Caption of second." in text_of(summary)
    assert re.findall('src="(.*?)"', summary) == ["own/cohort/figures/second.png"]


def test_without_a_finding_the_summary_says_what_it_shows_instead(tmp_path):
    shown = {"items": [item("text", "An aside."), item("text", "More.")], "figures": ["first", "second"]}
    study(tmp_path, "a", cohort=shown)
    run(tmp_path, "b", "01", status="failed")
    run(tmp_path, "b", "02", **shown)
    study(tmp_path, "c", cohort={"items": [item("finding", "It rises.")], "status": "failed"})
    summary = text_of(part(tmp_path, "summary"))
    instead = "No finding is stated. The first paragraph: An aside. First figure: Caption of first."
    assert f"a 2 patients {instead}" in summary
    assert f"b 1 patient, not pooled · 1 failure Shown: patient 02 alone. {instead}" in summary
    assert "The cohort's run failed" in summary
    assert "It rises." not in summary


def test_other_settings_are_not_the_cohort(tmp_path):
    run(tmp_path, "own", "01")
    run(tmp_path, "own", folder="variants", variants=[{"window": 4}], items=[item("finding", "It holds.")])
    assert "It holds." not in part(tmp_path, "summary")
    page = text_of((tmp_path / "index.html").read_text("utf-8"))
    assert "Other settings window = 4 It holds." in page
    assert "Cohort of" not in page


def test_data_quality_counts_each_recording_once_and_unlabelled_is_not_zero(tmp_path):
    old = {name: value for name, value in recording("04").items() if name != "recorded_s"}
    patients = {
        "01": [recording("01", left_out="ECG (not EEG)"), recording("01", "b", seizures="unlabelled")],
        "02": [recording("02", seizures="unlabelled")],
        "03": [recording("03", seizures="0")],
        "04": [old],
    }
    shares = [rejection(100, 0.5, 0, 0.5), rejection(900, 0, 0, 0)]
    for name, rows in patients.items():
        run(tmp_path, "features", name, tables={"recordings": rows, "rejection": shares * (name == "01")})
    everyone = [row for name in ("01", "02", "03") for row in patients[name]]
    run(tmp_path, "detector", tables={"recordings": everyone}, failures={"05": "Not an EDF file."})
    run(tmp_path, "own", "01", tables={"recordings": [{"x": 1}], "rejection": [{"any": "text"}]})
    assert quality(tmp_path) == [
        ["01", "2", "2.00", "2 (1 recording unlabelled)", "ECG (not EEG)", "5.0%"],
        ["02", "1", "1.00", "unlabelled", "none", "not measured"],
        ["03", "1", "1.00", "0", "none", "not measured"],
        ["04", "1", "2.00 with gaps", "2", "none", "not measured"],
        ["05", "not known: no run listed this patient's recordings"],
    ]


def test_runs_that_saw_different_events_each_get_a_row(tmp_path):
    for name, seizures in (("a", "1"), ("b", "3")):
        run(tmp_path, name, "01", tables={"recordings": [recording("01", seizures=seizures)]})
    assert [(row[0], row[3]) for row in quality(tmp_path)] == [("01 (in a)", "1"), ("01 (in b)", "3")]


@pytest.mark.parametrize(
    ("rules", "share"),
    [
        (["amplitude", "mains", "phase_reversal", "flat"], "40.0%"),
        (["amplitude"], "10.0%"),
        (["amplitude", "mains"], "20.0% to 30.0%"),
        (None, "0.0%"),
    ],
)
def test_a_rule_that_was_not_applied_rejects_nothing(tmp_path, rules, share):
    shares = [rejection(100, 0.1, 0.2, 0.4) | {"phase_reversal": 0.3}]
    tables = {"recordings": [recording("01")], "rejection": shares}
    run(tmp_path, "features", "01", parameters={"rules": rules}, tables=tables)
    assert quality(tmp_path)[0][-1] == share


@pytest.mark.parametrize(
    ("channels", "montage", "left_out"),
    [
        ("Fp1 Fp2 T7 T8 C3 C4 Cz O1", "neonatal", "pairs C4-O2, T8-O2"),
        ("LA1 LA2 LA3 RB7", "neighbours", "RB7"),
        ("LA1 LA2 LA3 LA4 Fp1", "longitudinal", "Fp1"),
        ("Fp1 Fp2 T7 T8 C3 C4 Cz O1 O2 LA1 LA2 LA3 LA4", "neonatal", "LA1, LA2, LA3, LA4"),
    ],
)
def test_what_a_montage_says_it_left_out_is_in_the_table(tmp_path, rng, channels, montage, left_out):
    notes, names = [], channels.split()
    with collect_warnings(notes):
        apply_montage(wb.from_numpy(rng.normal(size=(len(names), 500)), sfreq=100, channels=names), montage)
    run(tmp_path, "own", "01", notes=notes, tables={"recordings": [recording("01")]})
    assert quality(tmp_path)[0][4] == left_out


def test_results_of_format_1_give_a_report(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/released/6f2edb9/results-format-1.zip") as archive:
        archive.extractall(tmp_path)
    assert "1 patient, not pooled Interrupted or run by hand" in text_of(part(tmp_path, "summary"))


def full_report(out, studies):
    patients = [f"{k:02}" for k in range(9)]
    for name in ["eigenspectrum", "features", "crosscorrelation", "detector", "onset", "own"][:studies]:
        cohort = {"items": [item("finding", FINDING, "key")], "figures": ["first", "key"]}
        cohort |= {"failures": {f"x{k}": f"Cause {k}." for k in range(5)}, "tables": {"t": [{"a": HOSTILE}]}}
        study(
            out,
            name,
            patients,
            cohort=cohort,
            simulated=True,
            credit=HOSTILE,
            notes=[f"{name} {k}." for k in "abc"],
        )
    run(out, "features", folder="variants", variants=[{HOSTILE: 1}], figures=["v"], files=["gone.txt"])
    run(out, "features", "a #1?%", figures=["b #2%"], notes=[HOSTILE])
    write_report(out)
    return (out / "index.html").as_uri()


def in_view(locator):
    return locator.evaluate_all(
        """all => all.length > 0 && all.every(one => {
            const box = one.getBoundingClientRect()
            return one.checkVisibility() && box.top >= 0 && box.bottom <= innerHeight && box.right <= innerWidth
        })"""
    )


@in_chromium
def test_the_summary_fits_the_first_screen_with_its_warnings(tmp_path):
    with open_page() as (page, problems):
        page.set_viewport_size({"width": 1366, "height": 768})
        for studies in (2, 3, 4, 6):
            page.goto(full_report(tmp_path / str(studies), studies))
            assert page.locator(".card .finding").count() == page.locator(".card img").count() == studies
            assert in_view(page.locator("header, #failures, .card, .card *")), studies
            assert HOSTILE in page.inner_text("header")
            assert studies > 4 or in_view(page.locator("#quality thead")), studies
        assert problems == []


@in_chromium
@pytest.mark.parametrize("size", [(1366, 768), (390, 844)])
def test_the_contents_stay_in_view_and_every_link_leads_somewhere(tmp_path, size):
    address = full_report(tmp_path, 3)
    with open_page() as (page, problems):
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.goto(address)
        assert page.locator("script, details[open]").count() == 0
        links = [urlparse(link) for link in page.evaluate("[...document.links].map(a => a.href)")]
        assert all(link.scheme == "file" and Path(url2pathname(link.path)).is_file() for link in links)
        assert page.locator("a[href=''], img[src='']").count() == 0
        targets = {link.fragment for link in links} - {""}
        assert {"study-2", "settings-2", "patients-3", "note-10", "failures"} <= targets
        for name in sorted(targets):
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = false)")
            page.locator(f'a[href="#{name}"]').first.evaluate("a => a.click()")
            top = page.locator(f"#{name}").evaluate(
                "e => e.checkVisibility() ? e.getBoundingClientRect().top : -1"
            )
            assert 0 <= top < size[1], name
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        page.evaluate("scrollTo(0, document.body.scrollHeight)")
        assert page.evaluate("scrollY") > 2 * size[1]
        assert in_view(page.locator("nav"))
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
        assert problems == []
