"""The formats with a reader of our own, against planted values and another project's reader."""

import re
import struct
import subprocess
import sys
from datetime import timedelta

import curryreader
import mne
import numpy as np
import pybv
import pytest
import vendor_files as write
from helpers import counts, recordings_at, write_recording
from vendor_files import START, STARTED, assert_lazy, marks_of, opened, paused

import wbench as wb
from wbench.formats.paths import files_of, header_of, is_recording, why_unread
from wbench.formats.readers import open_source
from wbench.formats.source import SKIPPED, Annotation
from wbench.formats.vendors import samples
from wbench.formats.vendors.pauses import assemble, lay_out

X = counts(3, 2000)
NK = 3200 / 32768


def by_mne(reader, path, **options):
    raw = getattr(mne.io, f"read_raw_{reader}")(path, preload=True, verbose="error", **options)
    return raw.get_data() * 1e6


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def test_nihon_kohden_names_decide_neither_type_nor_gain(tmp_path):
    names = ["FZ", "CZ", "PZ", "X1", "NA1", "Hé1", "CZ"]
    values = counts(7, 500)
    path = write.nihon_kohden(tmp_path, [values], names=names, codes=[16, 17, 18, 26, 27, 100, 42])
    eeg = wb.open_eeg(path)
    assert list(eeg["label"].values) == names[:6]
    assert STARTED.items() <= eeg.attrs.items()
    np.testing.assert_allclose(eeg, values[:6] * NK, atol=0.01)
    np.testing.assert_allclose(wb.open_eeg(path, channels=["Cz#2"])[0], values[6] * 366.3, atol=20)


@pytest.mark.parametrize(
    ("starts", "joined"), [((0, 7, 14), False), ((0, 1, 2), True), ((0, None, 14), True)]
)
def test_nihon_kohden_blocks_without_a_pause(tmp_path, monkeypatch, starts, joined):
    monkeypatch.setattr(samples, "_READ_BYTES", 1000)
    path = write.nihon_kohden(tmp_path, np.split(X, [700, 1400], axis=1), starts)
    eeg, said = opened(path)
    assert ("joined" in said) == joined
    assert_lazy(eeg, X * NK, atol=0.01)


def test_nihon_kohden_agrees_with_mne(tmp_path):
    path = write.nihon_kohden(
        tmp_path, np.split(X, 2, axis=1), (0, 10), log=[(3.25, b"a note of over twenty letters")]
    )
    np.testing.assert_allclose(wb.open_eeg(path), by_mne("nihon", path), atol=1e-6)
    theirs = mne.io.read_raw_nihon(path, verbose="error").annotations[0]
    assert marks_of(path) == [(theirs["onset"], 0, theirs["description"])]


def test_nihon_kohden_pauses_move_the_log(tmp_path):
    log = [(2, "début crise".encode("cp1252"), 2), (8, b"fin crise", 8), (12.5, b"awake", 72)]
    path = write.nihon_kohden(tmp_path, np.split(X, 2, axis=1), (0, 70), log=log)
    eeg = wb.open_eeg(path)
    assert eeg.attrs["gaps"] == [10, 70]
    assert_lazy(eeg, paused(X * NK, 1000, 6000), atol=0.01)
    assert marks_of(path) == [(2, 0, "début crise"), (8, 0, "fin crise"), (72.5, 0, "awake")]
    assert wb.read_events(path).query("is_seizure")[["onset", "duration"]].to_numpy().tolist() == [[2, 6]]
    write.nihon_kohden(tmp_path, np.split(X, 2, axis=1), (0, 70), log=[(12, b"seizure", 12)])
    assert "misplaced" in open_source(path).doubts[0]


def test_nihon_kohden_companions(tmp_path):
    path = write.nihon_kohden(tmp_path, [X], names=["LA1", "LA2", "LA3"], log=[(1, b"seizure")])
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.lower()) if file != path else file)
    assert list(wb.open_eeg(path)["channel"].values) == ["LA1", "LA2", "LA3"]
    assert len(files_of(path)) == 3
    cut(tmp_path / "da01.log", 0x420)
    (tmp_path / "da01.21e").unlink()
    assert re.search("21E file is missing.*LOG file.*damaged", opened(path)[1])
    assert open_source(path).doubts


def test_nihon_kohden_sizes(tmp_path):
    path = write.nihon_kohden(tmp_path, [X])
    whole = path.read_bytes()
    cut(path, -4003)
    eeg, said = opened(path)
    assert "claims 20 s" in said
    np.testing.assert_allclose(eeg, X[:, :1499] * NK, atol=0.01)
    path.write_bytes(whole + bytes(50_000))
    assert "the rest was not read" in opened(path)[1]
    edit(path, b"EEG-1100A", b"EEG-1200A")
    with pytest.raises(wb.InputError, match="EEG-1200.*EDF"):
        wb.open_eeg(path)


def test_nihon_kohden_1200_has_its_samples_in_a_later_block(tmp_path):
    path = write.nihon_kohden(tmp_path, [X[:1, :100]], model=b"EEG-1200A V01.00")
    file = bytearray(path.read_bytes())
    write.put(file, 0x3EE, "I", at := len(file))
    file += struct.pack("<17xBI20xI68xH2x", 1, at + 22, at + 46, 3) + struct.pack("<" + "H8x" * 3, 0, 1, 300)
    path.write_bytes(file + (np.vstack([X, X[:1]]).T + 2**15).astype("<u2").tobytes())
    path.with_suffix(".21E").write_text("[ELECTRODE]\n0000=LA1\n0001=LA2\n0300=LA3\n")
    eeg = wb.open_eeg(path)
    assert list(eeg["channel"].values) == ["LA1", "LA2", "LA3"]
    assert_lazy(eeg, X * NK, atol=0.01)


@pytest.mark.parametrize("kind", [0, 7])
def test_persyst_agrees_with_mne(tmp_path, kind):
    path = write.persyst(tmp_path, X, DataType=kind)
    eeg = wb.open_eeg(path.with_suffix(".dat"))
    assert_lazy(eeg, by_mne("persyst", path))
    assert STARTED.items() <= eeg.attrs.items()
    assert "Secret" not in str(eeg.attrs)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("times", [(81005, 81075), (86395, 65), (86395, 86465)])
def test_persyst_pauses_move_the_comments(tmp_path, encoding, times):
    comments = "2,8,0,1,crise généralisée\n9,2,0,1,across, x=1\n10,0,0,1,after"
    extra = f"[SampleTimes]\n0={times[0]}\n500={times[0] + 5.004}\n1000={times[1]}\n[Comments]\n{comments}"
    path = write.persyst(tmp_path, X, extra=extra, patient="", encoding=encoding, HeaderLength=10)
    assert_lazy(wb.open_eeg(path), paused(X / 2, 1000, 6000))
    assert marks_of(path) == [(2, 8, "crise généralisée"), (9, 62, "across, x=1"), (70, 0, "after")]


@pytest.mark.parametrize(
    ("patient", "start"),
    [
        ("BirthDate=\nTestDate=2021.06.17\nTestTime=22:30:05", STARTED),
        ("TestDate=17-06-2021\nTestTime=10:30:05 PM", STARTED),
        ("TestDate=06/17/2021\nTestTime=", {"start_date": "2021-06-17"}),
        ("TestDate=01/01/1900\nTestTime=22:30:05", {"start_time": "22:30:05"}),
        ("TestDate=01/01/2000\nTestTime=00:00:00", {}),
        ("TestDate=\nTestTime=", {}),
    ],
)
def test_persyst_de_identified(tmp_path, patient, start):
    assert open_source(write.persyst(tmp_path, X, patient=patient)).attrs == start


def test_persyst_moved_and_renamed(tmp_path):
    np.testing.assert_allclose(wb.open_eeg(write.persyst(tmp_path, X, File=r"D:\Ward 3\P.DAT")), X / 2)
    eeg, said = opened(
        path := write.persyst(tmp_path, X, File=r"D:\Secret.dat", extra="[Comments]\nsoon,seizure")
    )
    assert "read p.dat" in said and "Secret" not in said
    assert "Comments" in open_source(path).doubts[0]
    np.testing.assert_allclose(eeg, X / 2)
    (tmp_path / "p.dat").unlink()
    with pytest.raises(wb.InputError, match="p.lay: its .dat file of samples is missing"):
        wb.open_eeg(path)


def test_persyst_channels_go_by_their_numbers(tmp_path):
    edit(path := write.persyst(tmp_path, X), b"C3=1\r\nC4=2", b"C3=2\r\nC4=1")
    assert list(wb.open_eeg(path)["channel"].values) == ["C4", "C3", "Cz"]


def test_nicolet(tmp_path):
    path = write.nicolet(tmp_path, X)
    eeg = wb.open_eeg(path.with_suffix(".head"))
    assert STARTED.items() <= eeg.attrs.items()
    assert_lazy(eeg, by_mne("nicolet", path, ch_type="eeg"))
    assert_lazy(wb.open_eeg(write.nicolet(tmp_path, X * 100, sample_bytes=4, start_ts="")), X * -25)
    assert "claims 30 s" in opened(write.nicolet(tmp_path, X, num_samples=3000))[1]


@pytest.mark.parametrize(("depth", "run"), [(2, 1), (4, 1), (2, 40)])
def test_neuroscan_agrees_with_mne(tmp_path, depth, run):
    values = counts(4, 2000)
    path = write.neuroscan(tmp_path, values, depth, run, events=[(150, 12, 0), (300, 0, 3)])
    eeg = wb.open_eeg(path)
    assert_lazy(eeg, (values - 7) / 2)
    assert STARTED.items() <= eeg.attrs.items()
    np.testing.assert_allclose(eeg, by_mne("cnt", path), atol=1e-3)
    theirs = mne.io.read_raw_cnt(path, verbose="error").annotations
    assert marks_of(path) == [(m["onset"], 0, m["description"]) for m in theirs]
    assert [mark[0] for mark in marks_of(path)] == [1.5, 3]


@pytest.mark.parametrize("depth", [2, 4])
def test_neuroscan_without_a_sample_count(tmp_path, depth):
    eeg, said = opened(
        write.neuroscan(tmp_path, X, depth, claimed=0, date=b"03/04/21", events=[(900, 0, 0xE0)])
    )
    assert f"{8 * depth}-bit" in said and "joined" in said
    assert "start_date" not in eeg.attrs
    np.testing.assert_allclose(eeg, (X - 7) / 2, atol=1e-3)


@pytest.mark.parametrize("depth", [2, 4])
def test_neuroscans_footer_is_not_eeg(tmp_path, depth):
    path = write.neuroscan(tmp_path, X, depth, events=[(150, 12, 0)])
    file = bytearray(path.read_bytes() + b"footer" * 500)
    write.put(file, 886, "I", len(file))
    later_table = struct.pack("<BiiH2xi", 1, 8, 0, 34, 900 + 225 + 251 * 3 * depth)
    path.write_bytes(file + later_table)
    np.testing.assert_allclose(wb.open_eeg(path), (X - 7) / 2, atol=1e-3)
    assert marks_of(path) == [(2.5, 0, "34")]


def test_neuroscans_rejected_spans_are_left_out(tmp_path):
    path = write.neuroscan(tmp_path, X, events=[(100, 0, 0xC0), (300, 0, 0xD0), (1500, 0, 0xC0)])
    assert marks_of(path) == [(1, 2, "BAD_rejected"), (15, 5, "BAD_rejected")]


@pytest.mark.parametrize(
    ("new", "cause"), [(b"DataFormat = 3", "neither floats nor text"), (b"FrequencyDomain = 1", "spectra")]
)
def test_curry_refuses_what_is_not_floats_in_time(tmp_path, new, cause):
    path = write.curry(tmp_path, X)
    edit(tmp_path / "c.cdt.dpa", b"DataFormat = FLOAT", new)
    with pytest.raises(wb.InputError, match=cause):
        wb.open_eeg(path)


def test_a_comment_whose_text_is_elsewhere_is_a_doubt(tmp_path):
    native = write.nihon_kohden(tmp_path, [X], log=[(1, b"awake"), (4, b"P_COMMENT")])
    converted = write_recording(tmp_path / "a.edf", X, events=[(1, 0, "awake"), (4, 0, "P_COMMENT")])
    for path in (native, converted):
        with pytest.warns(wb.InputWarning, match="P_COMMENT.*CMT"):
            assert wb.read_events(path).empty


def test_a_pause_within_a_disconnection_is_one_gap():
    timeline = lay_out(2000, 100, [(0, 0), (1000, 70)])
    source = assemble("a", [], None, timeline, [Annotation(9, 2, SKIPPED)])
    assert source.gaps == ((9, 71),)


def test_neuroscan_cut_short(tmp_path):
    cut(path := write.neuroscan(tmp_path, X), 900 + 225 + 6001)
    eeg, said = opened(path)
    assert "claims 20 s" in said and open_source(path).doubts
    np.testing.assert_allclose(eeg, (X[:, :1000] - 7) / 2, atol=1e-3)


@pytest.mark.parametrize(("version", "text"), [(8, False), (7, False), (8, True)])
def test_curry_agrees_with_curryreader(tmp_path, version, text):
    path = write.curry(tmp_path, X, version, text, events=[(100, 100, 5, "eyes"), (200, 500, 5, "seizure")])
    theirs = curryreader.read(
        str(path.with_suffix(".dat") if version == 7 else path), plotdata=0, verbosity=1
    )
    eeg = wb.open_eeg(path)
    assert [channel.label for channel in open_source(path).channels] == theirs["labels"]
    assert STARTED.items() <= eeg.attrs.items()
    assert_lazy(eeg, theirs["data"].T[:2])
    assert marks_of(path) == [(1, 0, "eyes"), (2, 3, "seizure")]
    assert theirs["events"][:, 2:].tolist() == [[100, 100], [200, 500]]
    assert [r.path for r in recordings_at(tmp_path)] == [path]
    assert set(files_of(path)) == set(tmp_path.iterdir())


def test_curry_channels_go_by_their_places(tmp_path):
    path = write.curry(tmp_path, X, places=(3, 2, 1), events=[(1, 1, 9, ""), (5, 5, 1, "éveil")])
    np.testing.assert_allclose(wb.open_eeg(path, channels=["C3", "Belt"]), [X[2], X[0] * 1000])
    assert [label for *_, label in marks_of(path)] == ["9", "éveil"]


def brainvision(folder, markers=(), **options):
    options = {"resolution": 0.5, "meas_date": f"{START:%Y%m%d%H%M%S%f}"} | options
    pybv.write_brainvision(
        data=X * 0.5e-6, sfreq=100, ch_names=["C3", "C4", "LH1"], fname_base="b", folder_out=folder, **options
    )
    with (folder / "b.vmrk").open("ab") as file:
        file.write("".join(f"Mk{k}={line}\n" for k, line in enumerate(markers, 2)).encode("cp1252"))
    return folder / "b.vhdr"


def test_brainvision_units_come_from_the_header(tmp_path):
    path = brainvision(tmp_path)
    edit(path, "C4,,0.5,µV".encode(), b"C4,,0.0005,mV")
    edit(path, b"[Comment]", b"[Coordinates]\nCh1=1,-45,0\nCh2=1,45,0\nCh3=0,0,0\n[Comment]")
    assert_lazy(wb.open_eeg(path), X / 2)
    (tmp_path / "b_channels.tsv").write_text("name\ttype\tunits\nLH1\tSEEG\tuV\n")
    assert_lazy(wb.open_eeg(path), X / 2)
    edit(path, b"mV", b"BS")
    assert "C4 (unit 'BS')" in opened(path)[1]


@pytest.mark.parametrize(("later", "gap"), [(70.5, 6050), (10, 0), (4, None), (None, None), (4e8, None)])
def test_brainvision_segments(tmp_path, later, gap):
    stamp = f",{START + timedelta(seconds=later):%Y%m%d%H%M%S%f}" if later else ""
    path = brainvision(tmp_path, [f"New Segment,,1001,1,0{stamp}", r"Comment,crise\1 généralisée,1201,300,0"])
    eeg, said = opened(path)
    assert ("joined" in said) == (gap is None)
    assert STARTED.items() <= eeg.attrs.items()
    np.testing.assert_allclose(eeg, paused(X / 2, 1000, gap) if gap else X / 2, atol=1e-3)
    assert marks_of(path) == [(12 + (gap or 0) / 100, 3, "crise, généralisée")]


@pytest.mark.parametrize("layout", ["vectorized", "big-endian", "text"])
def test_brainvision_layouts(tmp_path, layout):
    path, data = brainvision(tmp_path), tmp_path / "b.eeg"
    if layout == "vectorized":
        edit(path, b"=MULTIPLEXED", b"=VECTORIZED")
        X.astype("<f4").tofile(data)
    elif layout == "big-endian":
        edit(path, b"IEEE_FLOAT_32", b"INT_16\nUseBigEndianOrder=YES")
        X.T.astype(">i2").tofile(data)
    else:
        edit(path, b"=BINARY", b"=ASCII")
        edit(
            path,
            b"[Binary Infos]",
            b"[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=0\n[Binary Infos]",
        )
        data.write_text("C3 C4 LH1\n" + "".join(f"{a},0 {b},0 {c},0\n" for a, b, c in X.T))
    assert_lazy(wb.open_eeg(path), X / 2)
    if layout != "big-endian":  # which MNE ignores
        np.testing.assert_allclose(by_mne("brainvision", path), X / 2)


def test_brainvision_states_a_reference_that_all_share(tmp_path):
    path = brainvision(tmp_path)
    edit(path, b"C3,,", b"C3,FCz,")
    assert "reference" not in wb.open_eeg(path).attrs
    edit(path, b",,0.5", b",FCz,0.5")
    assert wb.open_eeg(path).attrs["reference"] == "FCz"


def test_brainvision_renamed(tmp_path):
    path = brainvision(tmp_path, ["Comment,seizure,101,1,0", "Comment,BAD_ACQ_SKIP,501,100,0"]).rename(
        tmp_path / "c.vhdr"
    )
    assert header_of(tmp_path / "b.eeg") == path and why_unread(tmp_path / "b.eeg") is None
    assert set(files_of(path)) == set(tmp_path.iterdir())
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("c"))
    eeg, said = opened(path)
    assert "read c.eeg" in said and marks_of(path) == [(1, 0, "seizure")]
    assert eeg.attrs["gaps"] == [5, 6] and np.isnan(eeg[0]).sum() == 100
    (tmp_path / "c.vmrk").unlink()
    assert open_source(path).doubts == ("its marker file is missing",)


def test_the_real_brainvision_marks_agree_with_mne(shared):
    files = sorted(shared.glob("formats/**/*.vhdr"))
    assert files
    for path in files:
        theirs = mne.io.read_raw_brainvision(path, verbose="error").annotations
        expected = [(round(m["onset"], 4), m["description"].removeprefix("Comment/")) for m in theirs]
        assert [(onset, label) for onset, _, label in marks_of(path)] == expected


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda at: write.persyst(at, X, WaveformCount=10**12), "number of channels"),
        (lambda at: write.persyst(at, X, SamplingRate=0), "sampling rate"),
        (lambda at: write.persyst(at, X, SamplingRate=1e-6), "days"),
        (lambda at: write.persyst(at, X, WaveformCount=2), "ChannelMap"),
        (lambda at: write.persyst(at, X, Calibration=""), "Calibration"),
        (lambda at: write.persyst(at, X, FileType="XLTEK"), "only annotates"),
        (lambda at: write.nicolet(at, X, num_samples=10**15), "days"),
        (lambda at: write.nicolet(at, X, num_channels=4), "elec_names"),
        (lambda at: write.neuroscan(at, X * 0, claimed=0), "16 or 32 bits"),
        (lambda at: write.curry(at, X, places=(1, 1, 2)), "labels"),
    ],
)
def test_impossible_headers(tmp_path, make, cause):
    with pytest.raises(wb.InputError, match=f"{re.escape(str(tmp_path))}.*{cause}"):
        wb.open_eeg(make(tmp_path))


WRITERS = {
    "nihon_kohden": lambda at: write.nihon_kohden(at, np.split(X, 2, axis=1), (0, 70), log=[(1, b"a", 1)]),
    "persyst": lambda at: write.persyst(
        at, X, extra="[SampleTimes]\n0=81005\n9=81100\n[Comments]\n1,2,0,0,a"
    ),
    "nicolet": lambda at: write.nicolet(at, X),
    "neuroscan": lambda at: write.neuroscan(at, X, events=[(5, 1, 0)]),
    "curry": lambda at: write.curry(at, X, events=[(5, 6, 1, "a")]),
    "brainvision": brainvision,
    "micromed": lambda at: write.micromed(at, X, [(0, 0), (2000, 1000)], [(5, b"a")]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_an_input_error_or_a_signal(tmp_path, rng, name):
    path, refused = WRITERS[name](tmp_path), 0
    for file in files_of(path):
        whole = file.read_bytes()
        for trial in range(40):
            used = np.flatnonzero(np.frombuffer(whole[: (1000, 6300)[trial % 2]], np.uint8))
            content = np.frombuffer(whole, np.uint8).copy()
            content[rng.choice(used, 6)] = rng.choice([0, 57, 101, 127, 255], 6)
            file.write_bytes(content.tobytes()[: rng.choice(used) + 1 if trial % 3 == 0 else None])
            try:
                source = open_source(path)
                assert source.read([0], 0, 1).shape == (1, 1)
            except wb.InputError as error:
                refused += 1
                assert str(tmp_path) in str(error) and "Secret" not in str(error)
        file.write_bytes(whole)
    assert refused


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["a.e"], "Nicolet.*EDF"),
        (["a.eeg", "a.stc", "a_001.erd"], "Natus.*EDF"),
        (["a.sdy", "EEGData/1.rda"], "Compumedics"),
        (["a.ezdata"], "Cadwell"),
        (["a.MAT", "a.npy"], "wb.from_numpy"),
        (["a.edf.gz"], "unpack"),
        (["a.eeg"], "vhdr"),
    ],
)
def test_formats_that_cannot_be_opened(tmp_path, names, reason):
    paths = [tmp_path / name for name in names]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(bytes(500))
    for path in paths:
        assert not is_recording(path)
        assert re.search(reason, why_unread(path))
        with pytest.raises(wb.InputError, match=re.escape(f"{path}: {why_unread(path)}")):
            wb.open_eeg(path)


def test_other_files_are_not_called_unread(tmp_path):
    for make in WRITERS.values():
        make(tmp_path)
    for name in ("signal.csv", "stats.rda", "source-lh.stc", "program.e", "._a.mat"):
        (tmp_path / name).write_text("C3,C4\n1,2\n")
    assert not any(map(why_unread, tmp_path.iterdir()))
    assert sum(map(is_recording, tmp_path.iterdir())) == len(WRITERS)
    with pytest.raises(wb.InputError, match="wb.from_numpy"):
        wb.open_eeg(tmp_path / "signal.csv")


def test_opening_an_edf_imports_no_other_reader(tmp_path):
    write_recording(tmp_path / "a.edf", X)
    script = "import sys, wbench as wb; wb.open_eeg(sys.argv[1]).values; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "a.edf"], capture_output=True, check=True)
    assert not {b"mne", b"neo", b"pynwb", b"antio", b"pymef", b"mffpy"} & set(done.stdout.split())
