import numpy as np
import pytest

from wbench.core import _simd
from wbench.core._simd import fourier


@pytest.mark.parametrize("least", [1, 5, 36, 37, 200, 572, 1000, 2000, 7000])
def test_the_transform_equals_numpys_and_its_inverse_undoes_it(rng, least):
    plan = fourier.plan(least)
    series = rng.standard_normal((len(plan.places), 16))
    assert least <= len(series) <= max(2 * least, 12)
    buffer = series.flatten()
    fourier.transform(buffer, plan, False)
    real, imaginary = np.hsplit(buffer.reshape(series.shape)[plan.places], 2)
    expected = np.fft.fft(series[:, :8] + 1j * series[:, 8:], axis=0)
    np.testing.assert_allclose(real + 1j * imaginary, expected, rtol=0, atol=1e-12)
    fourier.transform(buffer, plan, True)
    np.testing.assert_allclose(buffer / len(series), series.ravel(), rtol=0, atol=1e-14)


@pytest.mark.parametrize(("length", "half"), [(3, 1), (50, 20), (1000, 3), (20_001, 330)])
def test_convolution_equals_numpys(rng, length, half):
    row = rng.standard_normal(length)
    side = rng.standard_normal(half)
    taps = np.r_[side, 1, side[::-1]]
    np.testing.assert_allclose(_simd.convolver(taps)(row), np.convolve(row, taps, "valid"), atol=1e-11)
