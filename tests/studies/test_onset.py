"""The onset study's estimates: against plain loops, planted seizures, and recordings with nothing to find."""

import numpy as np
import pytest
from helpers import TEN_TWENTY, heard, recordings_at, write_recording
from onset_signals import SHAFTS, background, depth, scalp

import wbench as wb
from wbench.core.hemispheres import mirror_pairs
from wbench.datasets.demo import demo_folder
from wbench.datasets.simulate import _FOCI, PATIENTS
from wbench.studies import onset
from wbench.studies.onset import kernels, tables
from wbench.studies.onset.channels import onset_channels, sides_of_contacts
from wbench.studies.onset.sides import Side, patient_side

pytestmark = pytest.mark.filterwarnings("ignore::wbench.InputWarning")
SEIZURE = [(70, 25, "seizure")]
MIRRORED = [name[:-1] + dict(zip("123478z", "214387z", strict=True))[name[-1]] for name in TEN_TWENTY]


def analysed(path, **options):
    return onset.analyse(onset.excerpts(recordings_at(path)), **options)


def one(path, x, sfreq=128, labels=None, events=SEIZURE, **options):
    return analysed(write_recording(path / "a.edf", x, sfreq, labels, events), **options).isel(seizure=0)


def first_of(seizure):
    return seizure["order"].idxmin().item().split("-")


def write_consecutive(folder, x, cut, events):
    for name, part, start, own in (("a", x[:, : cut * 128], 0, events), ("b", x[:, cut * 128 :], cut, [])):
        header = {"time": f"10.{start // 60:02}.{start % 60:02}"}
        write_recording(folder / "p" / f"{name}.edf", part, 128, events=own, header=header)
    return folder


def plain_index(x, sfreq, bias, threshold):
    """The published steps for an excerpt, one window at a time."""
    energies, starts = [], []
    for row in x:
        times, ratios = [], []
        for first in range(0, len(row) - sfreq + 1, sfreq // 4):
            part = row[first : first + sfreq]
            if np.isfinite(part).all():
                power = np.abs(np.fft.rfft((part - part.mean()) * np.hanning(sfreq + 1)[:-1])) ** 2
                times.append(first / sfreq + 0.5 - 72)
                ratios.append(power[13:97].sum() / power[4:13].sum())
        usual = np.median([r for t, r in zip(times, ratios, strict=True) if t < -12])
        total, lowest, start, found = 0.0, 0.0, times[sum(t < -10 for t in times)], None
        for n, t in enumerate(times):
            if t >= -10 and found is None:
                total += (ratios[n] - np.mean(ratios[: n + 1])) / usual - bias
                if total <= lowest:
                    lowest, start = total, t + 0.25
                found = start if total - lowest > threshold else None
        starts.append(found)
        energies.append(
            sum(r for t, r in zip(times, ratios, strict=True) if found is not None and 0 <= t - found <= 5)
        )
    earliest = min(start for start in starts if start is not None)
    index = np.array(
        [0 if t is None else e / (t - earliest + 1) for e, t in zip(energies, starts, strict=True)]
    )
    return index / index.max(), np.array(starts, float)


@pytest.mark.parametrize(("bias", "threshold"), [(2, 30), (0.5, 6)])
def test_the_epileptogenicity_index_equals_a_plain_loop(tmp_path, bias, threshold):
    found = one(tmp_path, depth(), 256, SHAFTS, bias=bias, threshold=threshold)
    (excerpt,) = onset.excerpts(recordings_at(tmp_path))
    index, starts = plain_index(onset_channels(excerpt.read()).values, 256, bias, threshold)
    np.testing.assert_allclose(found["detected"], starts)
    np.testing.assert_allclose(found["ei"], index, atol=1e-9)


def test_the_index_of_steps_is_known_by_hand():
    ratio = np.ones((3, 200))
    ratio[0, 100:], ratio[1, 108:] = 20, 30
    found = kernels.page_hinkley(ratio, 40, 2, 30)
    np.testing.assert_array_equal(found, [100, 108, np.nan])
    np.testing.assert_allclose(kernels.epileptogenicity(ratio, found, 0.25, 1, 5), [1, 30 / 3 / 20, 0])


def test_a_fast_onset_in_depth_comes_first_and_scalp_leads_are_left_out(tmp_path, rng):
    x, labels = np.vstack([depth(), background(rng, 3, 100, 256)]), [*SHAFTS, "Fz", "Cz", "C3"]
    found, said = heard(one, tmp_path, x, 256, labels)
    assert "LA3" in first_of(found) and "LA3" in found["ei"].idxmax().item()
    times = found["recruited"].sel(channel=["LA2-LA3", "LB2-LB3", "RA4-RA5"])
    np.testing.assert_allclose(times, [0, 2, 6], atol=0.75)
    assert (found["side"].item(), found["order"].count(), found.sizes["channel"]) == ("left", 6, 20)
    assert "left out the scalp leads" in said and "Took L and R" in said
    swapped = analysed(tmp_path, hemispheres={"right": ["LA", "LB"], "left": ["RA", "rb"]}).isel(seizure=0)
    assert (swapped["side"].item(), swapped["laterality"]) == ("right", -found["laterality"])


@pytest.mark.parametrize("starts", [(), (("LA3", 0), ("RA3", 0))], ids=["sham", "both sides"])
def test_depth_controls_are_unclear(tmp_path, starts):
    found = one(tmp_path, depth(1, starts), 256, SHAFTS)
    assert (found["side"].item(), found["order"].count()) == ("unclear", 2 * len(starts))


@pytest.mark.parametrize("shafts", ["LT LF", "LT RF", "LT LF RO", "LA RA G", "A A'"])
def test_a_contacts_side_is_not_guessed(shafts):
    assert not any(sides_of_contacts([f"{shaft}{k}" for shaft in shafts.split() for k in (1, 2)]))


def test_mirror_pairs():
    names = "Fp1-F7 Fp2-F8 P7-T7 T7-P7 T8-P8 FT9-FT10 Fz-Cz C3-Cz Cz-C4 P3-O1 FT9 FT10".split()  # noqa: SIM905
    assert mirror_pairs(names) == [
        ("Fp1-F7", "Fp2-F8"),
        ("T7-P7", "T8-P8"),
        ("C3-Cz", "Cz-C4"),
        ("FT9", "FT10"),
    ]


@pytest.mark.parametrize("montage", ["auto", "average"])
def test_swapping_left_and_right_swaps_the_answer(tmp_path, montage):
    left, right = (
        one(tmp_path / name, scalp(), labels=labels, montage=montage)
        for name, labels in (("l", TEN_TWENTY), ("r", MIRRORED))
    )
    assert (left["side"].item(), right["side"].item()) == ("left", "right")
    assert "T7" in first_of(left) and "T8" in first_of(right)
    assert left["laterality"] == pytest.approx(-right["laterality"].item()) and left["laterality"] > 0.2


@pytest.mark.parametrize(("patient", "focus"), list(zip(PATIENTS, _FOCI, strict=True)))
def test_the_demo(patient, focus):
    found = onset.analyse(onset.excerpts(wb.open_cohort(demo_folder())[patient]))
    assert tables.side_of(found).side == (
        "unclear" if not focus else "left" if int(focus[1]) % 2 else "right"
    )
    assert not focus or all(focus in first_of(found.sel(seizure=k)) for k in (1, 2))


@pytest.mark.parametrize("fault", ["none", "loose", "noisy", "dead", "baseline"])
def test_faults_give_no_side(tmp_path, rng, fault):
    x, t = scalp(focus=()), np.arange(12_800) / 128
    if fault == "loose":
        x[7] += (t >= 70) * np.interp(t, t[::16], rng.uniform(-400, 400, 800))
    elif fault == "noisy":
        x[7] += np.where(t >= 70, 2, 1) * 200 * rng.standard_normal(len(t))
    elif fault == "dead":
        x[[2, 7, 12], 70 * 128 :] = 0
    elif fault == "baseline":  # slowing on the right, and then the same discharge on both sides
        x[[6, 11, 16]] += (t < 70) * 3 * background(rng, 3, 100, 128)
        x[[7, 11]] += (t >= 70) * 80 * np.sin(2 * np.pi * 6 * t)
    found = one(tmp_path, x)
    assert found["side"].item() == "unclear" and found["reason"].item()


@pytest.mark.parametrize(
    "kind", ["pairs", "32 Hz", "short", "one electrode", "few electrodes", "first second"]
)
def test_other_recordings_need_no_settings(tmp_path, kind):
    x, sfreq, labels, events = scalp(), 128, TEN_TWENTY, SEIZURE
    if kind == "pairs":
        pairs = wb.bipolar(wb.from_numpy(x, 128, labels))
        x, labels = pairs.values, list(pairs["channel"].values)
    elif kind == "32 Hz":
        x, sfreq = scalp(sfreq=32), 32
    elif kind == "short":
        x, events = scalp(seizure=(70, 7)), [(70, 7, "seizure")]
    elif kind == "one electrode":
        x = scalp(focus=["T7"])
    elif kind == "few electrodes":
        x, labels = x[[2, 6, 7, 11]], ["F7", "F8", "T7", "T8"]
    else:
        x, events = scalp(seconds=120, seizure=(0, 25)), [(0, 25, "seizure")]
    found, said = heard(one, tmp_path, x, sfreq, labels, events)
    assert found["side"].item() == "left" and "T7" in first_of(found)
    assert ("baseline comes from after" in said) == (kind == "first second")


@pytest.mark.parametrize("cut", [40, 75])
def test_a_seizure_across_files_has_the_course_that_around_gives(tmp_path, cut):
    folder = write_consecutive(tmp_path, scalp(), cut, SEIZURE if cut > 70 else [(0, 1, "eyes open")])
    if cut < 70:
        write_recording(
            folder / "p/b.edf",
            scalp()[:, cut * 128 :],
            128,
            events=[(30, 25, "seizure")],
            header={"time": "10.00.40"},
        )
    found = analysed(folder)
    assert found["side"].values.tolist() == ["left"]
    (whole,) = recordings_at(write_recording(tmp_path / "whole/a.edf", scalp(), 128, events=SEIZURE))
    power = {whole: 10 * np.log10(wb.band_power(wb.bipolar(whole.eeg), bands=[(4, 9)], step=0.25))}
    course = wb.around(power, before=69, after=24).squeeze(drop=True)
    expected = (course - course.sel(time=slice(-69, -11)).median("time")).sel(time=slice(-9, 24))
    np.testing.assert_allclose(found["change"].sel(seizure=1, time=expected["time"]), expected, atol=0.3)


def test_the_baseline_keeps_clear_of_an_earlier_seizure_and_its_aftermath(tmp_path):
    events = [(100, 20, "seizure"), (150, 20, "seizure"), (270, 20, "seizure")]
    path = write_recording(tmp_path / "a.edf", scalp(seconds=300), 128, events=events)
    baselines = [excerpt.baseline[1:] for excerpt in onset.excerpts(recordings_at(path))]
    assert baselines == [(30, 90), (30, 90), (230, 260)]


@pytest.mark.parametrize(
    ("seizure", "why"), [((1, 98), "no baseline"), ((70, 1), "under 2 s"), ((-20, 25), "not recorded")]
)
def test_a_seizure_that_cannot_be_analysed_says_why(tmp_path, seizure, why):
    path = write_recording(tmp_path / "a.edf", scalp(), 128)
    path.with_name("a_events.tsv").write_text(
        "onset\tduration\ttrial_type\n{}\t{}\tseizure\n".format(*seizure)
    )
    found, said = heard(analysed, path)
    assert why in said and why in tables.seizures(found)["why_unclear"].item()
    assert np.isnan(tables.side_of(found).laterality)


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("L", "left"),
        ("RU", "right"),
        ("LUU", "unclear"),
        ("LLR", "unclear"),
        ("LLLLR", "left"),
        ("", "unclear"),
    ],
)
def test_a_patients_side(calls, expected):
    meant = {"L": Side("left", 0.5), "R": Side("right", -0.5), "U": Side("unclear", 0.01)}
    assert patient_side([meant[call] for call in calls]).side == expected


@pytest.mark.parametrize(
    "bad",
    [{"band": [4, 90]}, {"seconds": 0}, {"bias": -1}, {"hemispheres": {"links": ["A"]}}, {"montage": "x"}],
    ids=str,
)
def test_bad_parameters_are_refused_before_anything_is_computed(tmp_path, no_computing, bad):
    (recording,) = recordings_at(write_recording(tmp_path / "a.edf", scalp(), 128, events=SEIZURE))
    with no_computing():
        onset.check(recording)
        with pytest.raises(wb.InputError, match=next(iter(bad))):
            onset.check(recording, **bad)


def test_sham_seizures_at_rest_are_unclear(shared, tmp_path):
    sides = []
    for path in sorted((shared / "data/resting").glob("*/*_EO.edf"))[::2]:
        (tmp_path / path.name).symlink_to(path)
        (tmp_path / f"{path.stem}_events.tsv").write_text("onset\tduration\ttrial_type\n120\t40\tseizure\n")
        sides.append(analysed(tmp_path / path.name)["side"].item())
    assert sides == ["unclear"] * 7
