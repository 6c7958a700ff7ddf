"""The three measures against plain loops and peers, on the same hour of noise."""

import shutil
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import reference

import wbench as wb
from wbench.studies.crosscorrelation import frequency_ladder

Work = Callable[[np.ndarray], Any]
_SHARE = 6  # loops and peers work epoch by epoch, so they run on a sixth of the hour and are scaled up
_PEER_FEATURES = ["wavelet_coef_energy", "line_length", "ptp_amp", "variance", "rms"]


def _timed(work: Work, x: np.ndarray, repeats: int = 1) -> tuple[float, Any]:
    """The median seconds after a warm-up on the first 5%, and the result."""
    work(x[:, : x.shape[1] // 20])
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(x)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def _epochs(x: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(x.reshape(len(x), -1, 400).swapaxes(0, 1))


def _waveslim(x: np.ndarray, scratch: Path) -> float:
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(waveslim)"]):
        print("R with waveslim is not installed, so it is left out.")
        return np.nan
    x.tofile(scratch / "x")
    script = Path(__file__).with_name("waveslim.R")
    return float(subprocess.check_output(["Rscript", script, scratch / "x", str(len(x))]))


def _mne_features(x: np.ndarray, scratch: Path) -> float:
    from mne_features.feature_extraction import extract_features

    return _timed(lambda part: extract_features(_epochs(part), 200, _PEER_FEATURES), x)[0]


def _mne_connectivity(x: np.ndarray, scratch: Path) -> float:
    from mne_connectivity import spectral_connectivity_time

    options = {"method": "coh", "sfreq": 200, "mode": "cwt_morlet", "n_cycles": 3, "verbose": "error"}
    return _timed(
        lambda part: spectral_connectivity_time(_epochs(part), frequency_ladder()[::-1], **options), x
    )[0]


_CASES = [
    (
        "eigenvalues and energy",
        (18, 167),
        lambda x: wb.wavelet_correlation(wb.from_numpy(x, 167))[["eigenvalue", "energy"]],
        lambda x: dict(zip(("eigenvalue", "energy"), reference.eigenspectrum(x, 835, 167), strict=True)),
        _waveslim,
    ),
    (
        "nine features",
        (16, 200),
        lambda x: wb.seizure_features(wb.from_numpy(x, 200, reference.PAIRS16)),
        lambda x: reference.features(x, 200, reference.PAIRS16),
        _mne_features,
    ),
    (
        "MaxWCC",
        (20, 200),
        lambda x: wb.gabor_crosscorrelation(wb.from_numpy(x, 200))[["max_wcc", "lag"]],
        lambda x: dict(
            zip(("max_wcc", "lag"), reference.crosscorrelation(x, 200, frequency_ladder()), strict=True)
        ),
        _mne_connectivity,
    ),
]


def _on_threads(lazy: Work, threads: int) -> Work:
    return lambda x: lazy(x).compute(scheduler="threads", num_workers=threads)


def _second_core() -> float:
    """What a second thread gives pure matrix multiplication: the ceiling for work that fills the vector units."""
    matrices = np.ones((40, 500, 500))

    def on(threads: int) -> float:
        with ThreadPoolExecutor(threads) as pool:
            return _timed(lambda _: list(pool.map(lambda m: (m @ m).sum(), matrices)), matrices, 5)[0]

    return on(1) / on(2)


def main(scratch: Path) -> None:
    print(f"Matrix multiplication on two threads: {_second_core():.2f}x")
    for name, (channels, sfreq), lazy, plain, peer in _CASES:
        x = 30 * np.random.default_rng(0).standard_normal((channels, 3600 * sfreq))
        rounds = [[_timed(_on_threads(lazy, threads), x) for threads in (1, 2)] for _ in range(5)]  # in turn
        (one, two), ours = (
            np.median([[seconds for seconds, _ in pair] for pair in rounds], axis=0),
            rounds[0][0][1],
        )
        part = x[:, : x.shape[1] // _SHARE]
        seconds, theirs = _timed(plain, part)
        loops, peers = _SHARE * seconds, _SHARE * peer(part, scratch)
        for variable, expected in theirs.items():
            shared = expected[..., :-1]  # the last window sees the end of the part
            np.testing.assert_allclose(ours[variable][..., : shared.shape[-1]], shared, rtol=1e-4, atol=1e-9)
        print(
            f"{name}: {one:.2f} s; loops {loops:.1f} s ({loops / one:.0f}x); "
            f"{peer.__name__[1:]} {peers:.1f} s ({peers / one:.1f}x); two threads {two:.2f} s ({one / two:.2f}x)",
            flush=True,
        )
