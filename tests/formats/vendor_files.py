"""Writers of manufacturers' files. Each takes counts as (channel, sample) and returns the path to open."""

import pickle
import struct
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import numpy as np

import wbench as wb
from wbench.core.errors import collect_warnings
from wbench.formats.readers import open_source

START = datetime(2021, 6, 17, 22, 30, 5)
STARTED = {"start_date": "2021-06-17", "start_time": "22:30:05"}


def opened(path, **options):
    """The signal, and the text of its warnings."""
    said = []
    with collect_warnings(said):
        eeg = wb.open_eeg(path, **options)
    return eeg, " ".join(said)


def marks_of(path):
    return [(round(m.onset, 4), round(m.duration, 4), m.label) for m in open_source(path).annotations]


def paused(values, at, length):
    return np.insert(values.astype(float), [at] * length, np.nan, axis=1)


def assert_lazy(eeg, expected, atol=1e-3):
    """The signal travels without its samples, and threads get any slice of it right."""
    sent = pickle.dumps(eeg)
    assert len(sent) < 8000
    copy, n = pickle.loads(sent), expected.shape[1]
    np.testing.assert_allclose(copy, expected, atol=atol)
    spans = [(0, 1), (n - 1, n), *np.sort([np.random.default_rng(k).choice(n, 2, False) for k in range(12)])]
    read = _samples_behind(eeg)
    with ThreadPoolExecutor(3) as pool:
        for (a, b), got in zip(
            spans, pool.map(lambda span: read[::-1, span[0] : span[1]], spans), strict=True
        ):
            np.testing.assert_allclose(got, expected[::-1, a:b], atol=atol)


def _samples_behind(eeg):
    """What Dask slices, so that a slice reaches the reader and is not cut from a whole chunk."""
    (samples,) = [value for value in dict(eeg.data.dask).values() if hasattr(value, "picks")]
    return pickle.loads(pickle.dumps(samples))


def put(buffer, at, layout, *values):
    struct.pack_into(f"<{layout}", buffer, at, *values)


def nihon_kohden(folder, blocks, starts=(0,), names=None, codes=None, log=(), model=b"EEG-1100A V01.00"):
    """100 Hz. `starts` are seconds after START; `log` has (recorded seconds, text[, seconds after START])."""
    codes = codes or range(len(blocks[0]))
    file = bytearray(0x17FE)
    file[:16] = file[0x81:0x91] = model
    put(file, 0x91, "BI", 1, 0x400)
    put(file, 0x411, "B", len(blocks))
    for k, (values, start) in enumerate(zip(blocks, starts, strict=True)):
        put(file, 0x412 + 20 * k, "I", len(file))
        stamp = (
            b"\xff" * 6
            if start is None
            else bytes.fromhex(f"{START + timedelta(seconds=start):%y%m%d%H%M%S}")
        )
        file += struct.pack("<B19x6sHI6xB", 1, stamp, 0xC000 | 100, values.shape[1] // 10, len(codes))
        file += b"".join(struct.pack("B9x", code) for code in codes)
        file += (np.vstack([values, values[:1] * 0]).T + 2**15).astype("<u2").tobytes()
    (folder / "DA01.EEG").write_bytes(file)
    lines = [f"{code:04}={name}" for code, name in zip(codes, names or (), strict=False)]
    (folder / "DA01.21E").write_bytes(
        "\r\n".join(["[ELECTRODE]", *lines, "[SYSTEM_SETUP]", "1=x"]).encode("cp1252")
    )
    book = bytearray(model.ljust(0x400, b"\0"))
    put(book, 0x91, "B", 1)
    for slot in (0, 22):
        put(book, 0x92 + 20 * slot, "I", len(book))
        book += struct.pack("<x16sxBx", model, len(log))
        for seconds, text, *clock in log:
            whole = int(seconds)
            first = b"%02d%02d%02d" % (whole // 3600, whole // 60 % 60, whole % 60)
            first += f"({START + timedelta(seconds=clock[0]):%y%m%d%H%M%S})".encode() if clock else b""
            second = b"0000%06d" % round(seconds % 1 * 1e6)
            book += struct.pack("20s25s", *((text[20:], second) if slot else (text[:20], first)))
    (folder / "DA01.LOG").write_bytes(book)
    return folder / "DA01.EEG"


def persyst(folder, values, names=("C3", "C4", "Cz"), extra="", patient=None, encoding="utf-8", **info):
    """100 Hz, and 0.5 µV a count."""
    info = {
        "File": "p.dat",
        "FileType": "Interleaved",
        "SamplingRate": 100,
        "HeaderLength": 0,
        "Calibration": 0.5,
        "WaveformCount": len(values),
        "DataType": 0,
    } | info
    samples = values.T.astype("<i4" if info["DataType"] == 7 else "<i2").tobytes()
    (folder / "p.dat").write_bytes(bytes(info["HeaderLength"]) + samples)
    usual = (
        "First=Ada\nLast=Secret\nSex=f\nHand=r\nBirthDate=05/06/71\nTestDate=06/17/2021\nTestTime=22:30:05"
    )
    lines = ["[FileInfo]", *(f"{key}={value}" for key, value in info.items()), "[ChannelMap]"]
    lines += [f"{name}={k + 1}" for k, name in enumerate(names)]
    lines += ["[Patient]", usual if patient is None else patient, extra]
    (folder / "p.lay").write_text("\n".join(lines), encoding=encoding, newline="\r\n")
    return folder / "p.lay"


def nicolet(folder, values, **info):
    info = {
        "start_ts": f"{START}.000",
        "num_samples": values.shape[1],
        "sample_freq": 100,
        "conversion_factor": -0.25,
        "num_channels": len(values),
        "elec_names": "[C3,C4,CZ]",
        "sample_bytes": 2,
    } | info
    (folder / "n.head").write_text("".join(f"{key}={value}\n" for key, value in info.items()))
    values.T.astype(f"<i{info['sample_bytes']}").tofile(folder / "n.data")
    return folder / "n.data"


def neuroscan(folder, values, depth=2, run=1, claimed=None, events=(), date=b"06/17/21"):
    """100 Hz, 0.5 µV a count and a baseline of 7. `events` are (sample, code, flags)."""
    width, count = values.shape
    file = bytearray(b"Version 3.0".ljust(900 + 75 * width, b"\0"))
    first = len(file)
    put(file, 121, "20s", b"Ada Secret")
    put(file, 225, "10s12s", date, b"22:30:05")
    put(file, 370, "H4xH", width, 100)
    put(file, 864, "I", count if claimed is None else claimed)
    put(file, 886, "Ifi", first + values.size * depth, 0, run * depth if run > 1 else 1)
    for k, name in enumerate([b"C3", b"C4", b"Cz", b"Pz"][:width]):
        put(file, 900 + 75 * k, "10s9xff20xh10xf8xf", name, 9 * k, 5 * k * k + 1, 7, 51.2, 2)
    file += values.reshape(width, -1, run).transpose(1, 0, 2).astype(f"<i{depth}").tobytes()
    file += struct.pack("<Bii", 2, 19 * len(events), 0)
    for sample, code, flags in events:
        file += struct.pack("<HBBi11x", code, 0, flags, first + (sample + 1) * width * depth)
    (folder / "s.cnt").write_bytes(file)
    return folder / "s.cnt"


def curry(folder, values, version=8, text=False, places=(1, 2, 3), events=()):
    """100 Hz, C3, C4 and one other channel. `events` are (first sample, last sample, type, remark)."""

    def part(name, lines, kind=""):
        return "".join(f"{line}\n" for line in (f"\n{name} START{kind}", *lines, f"{name} END{kind}"))

    def listed(name, lines):
        return part(name, [f"ListNrRows = {len(lines)}"]) + part(name, lines, "_LIST")

    info = {
        "NumSamples": values.shape[1],
        "NumChannels": 3,
        "NumTrials": 1,
        "SampleFreqHz": 100,
        "SampleTimeUsec": 10000,
        "DataFormat": ("1" if version == 8 else "ASCII") if text else "FLOAT",
        "DataByteOrder": "INTEL",
        "DataSampOrder": "SAMP",
    } | dict(
        zip(
            [f"Start{p}" for p in ("Year", "Month", "Day", "Hour", "Min", "Sec")],
            START.timetuple(),
            strict=False,
        )
    )
    head = part("DATA_PARAMETERS", [f"\t{key} = {value}" for key, value in info.items()])
    head += part("DEVICE_PARAMETERS", ["DataUnit = uV"]) + part("DEVICE_PARAMETERS_OTHERS", ["DataUnit = mV"])
    head += listed("CHAN_IN_FILE", places[:2]) + listed("CHAN_IN_FILE_OTHERS", places[2:])
    head += listed("IMPEDANCE_VALUES", ["1 1 1"])
    labels = listed("LABELS", ["C3", "C4"]) + listed("LABELS_OTHERS", ["Belt"])
    rows = [f"{a} 0 {kind} -1 {a} {b} 0 0 0 0 0" for a, b, kind, _ in events]
    marks = listed("NUMBER_LIST", rows) + listed("REMARK_LIST", [event[3] for event in events])
    files = (
        {".cdt.dpa": head + labels, ".cdt.cef": marks}
        if version == 8
        else {".dap": head, ".rs3": labels, ".cef": marks}
    )
    for suffix, content in files.items():
        (folder / f"c{suffix}").write_text(content, encoding="cp1252")
    data = folder / ("c.cdt" if version == 8 else "c.dat")
    np.savetxt(data, values.T, "%g") if text else values.T.astype("<f4").tofile(data)
    return data if version == 8 else folder / "c.dap"


def micromed(folder, values, segments=(), notes=(), units=(0, 0, 0), date=(17, 6, 121, 22, 30, 5)):
    """128 Hz, and a quarter of the unit a count. `segments` are (sample in true time, stored sample)."""
    width = len(values)
    electrodes = bytes(128) + b"".join(
        struct.pack("<2x6s6s5ih8xH82x", name, b"G2", 0, 65535, 32768, -8192, 8192, unit, 1)
        for name, unit in zip((b"C3", b"C4", b"Cz"), units, strict=True)
    )
    zones = dict.fromkeys(
        [
            "ORDER",
            "LABCOD",
            "NOTE",
            "FLAGS",
            "TRONCA",
            "IMPED_B",
            "IMPED_E",
            "MONTAGE",
            "COMPRESS",
            "AVERAGE",
            "HISTORY",
            "DVIDEO",
        ],
        b"",
    )
    zones |= {
        "ORDER": struct.pack(f"<{width}H", *range(1, width + 1)),
        "LABCOD": electrodes,
        "NOTE": b"".join(struct.pack("<I40s", *note) for note in notes) + bytes(44),
        "TRONCA": b"".join(struct.pack("<II", *segment) for segment in segments) + bytes(8),
        "EVENT A": bytes(12),
        "EVENT B": bytes(12),
        "TRIGGER": b"\xff" * 6,
    }
    file = bytearray(b"* MICROMED  Brain-Quick file *".ljust(640, b"\0"))
    put(file, 64, "22s20s22x6B", b"Secret", b"Ada", *date)
    for k, (name, content) in enumerate(zones.items()):
        put(file, 176 + 16 * k, "8sII", name.ljust(8).encode(), len(file), len(content))
        file += content
    put(file, 138, "I4H", len(file), width, 2 * width, 128, 2)
    file[175] = 4
    (folder / "EEG_1.TRC").write_bytes(file + (values.T + 2**15).astype("<u2").tobytes())
    return folder / "EEG_1.TRC"
