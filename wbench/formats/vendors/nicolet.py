"""Nicolet's export, as in EPILEPSIAE: a text header in `.head`, and interleaved samples in `.data`."""

import re
from pathlib import Path

from wbench.formats.edf_header import damaged
from wbench.formats.paths import beside
from wbench.formats.source import Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.pauses import assemble, lay_out
from wbench.formats.vendors.samples import Binary, whole_samples


def nicolet_source(path: Path) -> Source:
    if not (head := beside(path, ".head")):
        raise headers.missing(path, "Nicolet header (.head)")
    info = headers.settings(headers.lines_of(head))
    sfreq = headers.rate(head, info.get("sample_freq"))
    labels = [label.strip() for label in info.get("elec_names", "").strip("[]").split(",")]
    width = headers.channel_count(head, info.get("num_channels", len(labels)))
    if len(labels) != width or not any(labels):
        raise damaged(head, f"its elec_names do not name its {width} channels")
    gain = headers.number(info.get("conversion_factor"))
    size = headers.number(info.get("sample_bytes", 2))
    if not abs(gain) > 0 or size not in (2, 4):
        raise damaged(head, "its conversion_factor or sample_bytes is not a usable number")
    repairs: list[str] = []
    claimed = headers.number(info.get("num_samples"))
    count = whole_samples(path, path.stat().st_size, width * int(size), sfreq, repairs, claimed)
    start = re.match(r"(\d{4})-(\d+)-(\d+)[ T](\d+):(\d+):(\d+)", info.get("start_ts", ""))
    return assemble(
        path,
        [Channel(label, "uV", sfreq) for label in labels],
        Binary(path, f"<i{size:g}", width, [(0, count)], [gain] * width),
        lay_out(count, sfreq),
        repairs=repairs,
        attrs=headers.start_attrs(headers.moment(*map(int, start.groups())) if start else None),
    )
