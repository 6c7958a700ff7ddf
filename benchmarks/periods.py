"""A day of EEG through `by_period` and `around`, straight from the file."""

import sys
from pathlib import Path

from benchmarks.measuring import long_recording, run

_MEASURES = {
    "band_power": "wb.band_power(wb.bipolar(r.eeg))",
    "connectivity": "wb.connectivity(wb.bipolar(r.eeg))",
    "wavelet_correlation": "wb.wavelet_correlation(wb.resample(wb.bipolar(r.eeg), 167))",
}
_CODE = """
import sys, wbench as wb
results = {{r: {} for r in wb.open_cohort(sys.argv[1]).recordings}}
wb.by_period(results, {{"base": "non-seizure", "early": ("onset", 0, 10)}}), wb.around(results)
"""


def main(scratch: Path) -> None:
    for name, measure in _MEASURES.items():
        seconds, peak = run(
            [sys.executable, "-c", _CODE.format(measure), long_recording(scratch / "24h.edf", 24)]
        )
        print(f"{name}, 24 h: {seconds:.0f} s, {peak:.0f} MB", flush=True)
