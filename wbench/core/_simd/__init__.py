"""Our own FFT, eigen-solver and search for MaxWCC's peak, which work on eight problems at once.

Why not SciPy and LAPACK: these problems are so small that a library call spends its time on getting started. With
the libraries in their place, a whole job took 35 s instead of 22 s. Tests hold each of them to NumPy, LAPACK or a
plain loop.

Nothing here decides what a measure is, so you need not read it to understand one. Only kernels use it, and only
through the names below.

Numba's cache notices edits to a compiled function's own file alone. After editing `lanes.py` or `fourier.py`,
delete this folder's `__pycache__`.
"""

from wbench.core._simd.convolution import convolver
from wbench.core._simd.eigen import eigenvalues, leading_squares
from wbench.core._simd.lanes import WIDTH
from wbench.core._simd.peaks import correlation_peaks

__all__ = ["WIDTH", "convolver", "correlation_peaks", "eigenvalues", "leading_squares"]
