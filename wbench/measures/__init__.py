"""Every public measure. Each takes a signal, does no preprocessing, and gives a lazy, labelled result.

| Module | Measures | Its arithmetic, in `kernels/` |
|---|---|---|
| `band_power` | `band_power` | `spectra` |
| `spectrogram` | `spectrogram` | `spectra` |
| `connectivity` | coherence, imaginary coherence, PLV and wPLI | `cross_spectra` |
| `wavelet_correlation` | eigenvalues, energy and loadings | `modwt`, `eigenspectrum` |
| `wavelet_chance` | `chance_band` for those eigenvalues | `eigenspectrum` |
| `seizure_features` | RAA, RSE, CVA, RP, BV, MXC, RG, RBV and RXC | `epoch_features`, `backgrounds` |
| `gabor_crosscorrelation` | MaxWCC and its lag | `gabor` |
| `gabor_chance`, `gabor_summary` | `chance_level` and `streamed_summary` for MaxWCC | `gabor`, `pair_summaries` |
| `derived` | `standardise`, `participation_ratio` and `scale_leads`, of other measures' results | |
| `hum` | how much of a signal is mains hum | `spectra` |
| `map_windows` | any function of one window | yours |

To try a measure of your own, give a function to `wb.map_windows`. To add one here, copy the shape of
`band_power.py`; docs/architecture.md lists the steps.
"""
