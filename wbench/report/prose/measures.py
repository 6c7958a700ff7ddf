"""What each study measured."""

from collections.abc import Callable

from wbench.report.prose.facts import Facts, spelt
from wbench.report.wording import markdown

_LABELS = {"side": "side", "zone": "onset zone"}
_WAVELETS = {"la8": "the least asymmetric wavelet of 8 taps (LA8)"}


def _states(facts: Facts, unit: str) -> list[str]:
    open_ended = any(run.record.notes_about("open_ended") for run in facts.runs)
    return [
        f"{unit} counted as ictal when its centre lay in an annotated seizure, and otherwise as non-ictal; "
        "unlabelled recordings were in neither state.",
        facts.fill("An event with no marked end was taken to last {open_duration} s.") * open_ended,
    ]


def _eigenspectrum(facts: Facts) -> list[str]:
    fill = facts.fill
    wavelet = str(facts.parameters.get("wavelet"))
    whole = facts.is_off("standardise_over")
    quiet = (
        fill("{onset_reference[0]} to {onset_reference[1]} s") or "up to a minute without seizures or gaps"
    )
    return [
        "The analysis followed a study of wavelet correlation that is attributed to Conlon, Ruskin and Crane "
        "[@conlon2009] (this attribution is unchecked).",
        fill("Windows were {window} s long and {step} s apart."),
        "Each window was decomposed by the maximal-overlap discrete wavelet transform"
        + fill(" into {levels} scales")
        + (f" with {_WAVELETS[wavelet]}" if wavelet in _WAVELETS else fill(" with the wavelet {wavelet}"))
        + ".",
        "At each scale we computed the eigenvalues of the channels' correlation matrix, from the coefficients that "
        "the window's edges did not affect, and the scale's share of the wavelet energy, averaged over channels.",
        "The largest eigenvalue was standardised over each whole recording." * whole,
        fill(
            "The largest eigenvalue was standardised by its mean and standard deviation from "
            "{standardise_over[0]} to {standardise_over[1]} s of each recording."
        ),
        fill(
            "A window was active when the standardised largest eigenvalue at scale 1 exceeded {active_threshold}, "
            "and normal when it lay within {active_threshold} of zero. That eigenvalue is therefore higher in "
            "active windows by construction, so windows were also selected by annotation."
        ),
        *_states(facts, "A window"),
        fill(
            "Separately, an onset rule marked windows in which the mean absolute slope of at least "
            "{onset_channels} channels exceeded {slope_threshold} standard deviations of a reference interval "
            f"({quiet})"
            + ", after subtracting its mean there" * bool(facts.parameters.get("subtract_mean"))
            + "."
        )
        * any(run.link("tables/onsets.csv") for run in facts.runs),
        "It counted as finding an annotated seizure when it held in a window whose centre lay in that seizure."
        * bool(facts.cohort_rows("onset_rule")),
        fill(
            "Each recording's 95% chance band for the eigenvalues came from up to {surrogates} surrogate windows in "
            "which every electrode was rotated in time by a random amount (seed {seed})."
        )
        * facts.computed("chance"),
    ]


def _nine_features(facts: Facts) -> list[str]:
    return [
        facts.fill("Signals were band-pass filtered from {band[0]} to {band[1]} Hz without phase shift."),
        "Adjacent 2 s epochs were decomposed by a 5-level discrete wavelet transform (db4), and nine features were "
        "computed from each channel's detail coefficients at each scale: relative average amplitude, relative "
        "scale energy, coefficient of variation of amplitude, relative power, bounded variation, mean "
        "cross-correlation, relative gradient, relative bounded variation and relative cross-correlation.",
        facts.fill("Mean cross-correlation took lags of up to {max_lag} s, and at least one coefficient."),
        facts.fill("It was taken within the channel groups {groups}."),
        "It was taken within each quadrant of the scalp." * (facts.is_off("groups") and not _no_mxc(facts)),
        "The two cross-correlation features were undefined in at least one recording, which had no group of "
        "channels to take them in." * _no_mxc(facts),
        facts.fill(
            "The background of the relative features was {reference[0]} to {reference[1]} s of each recording."
        ),
        "The background of the relative features was the 30 s that ended a minute before the epoch; that of "
        "relative power was a running median with a half-life of 30 minutes." * facts.is_off("reference"),
        facts.fill("Each feature was smoothed by a centred median over {smooth} s.")
        * bool(facts.parameters.get("smooth")),
        *_states(facts, "An epoch"),
    ]


def _no_mxc(facts: Facts) -> bool:
    return any(run.record.notes_about("no_channel_groups") for run in facts.runs)


def _features(facts: Facts) -> list[str]:
    return [
        "The analysis followed Kuhlmann and others [@kuhlmann].",
        *_nine_features(facts),
        "At 200 Hz, scale 1 (50 to 100 Hz) lies above the pass band and holds only leakage."
        * (facts.parameters.get("sfreq") == 200 and facts.parameters.get("band") == [2, 30]),
        "For each scale and state, the squared Pearson correlation of each pair of features was pooled over "
        "channels, epochs and patients, and set to 0 where a t test gave p ≥ 0.05; that test treats neighbouring "
        "epochs as independent, and so is lenient. These values were averaged over scales, and a triplet's "
        "three-way correlation was the mean over its three pairs." * bool(facts.cohort_rows("pairs")),
        "The triplets were compared with the study's printed tables by Spearman's correlation."
        * bool(facts.cohort_rows("rank_correlation")),
    ]


def _crosscorrelation(facts: Facts) -> list[str]:
    fill = facts.fill
    compared = fill(
        "Epochs whose centre lay in an event labelled {compare} were compared with those in neither such an event "
        "nor a seizure."
    )
    return [
        "The analysis followed the Johns Hopkins Epilepsy Center's description of its method [@hopkins], with "
        "equations reconstructed from its text.",
        "Each channel was convolved with real Gabor wavelets, cut at 2.2 periods on either side and adjusted to sum "
        "to zero"
        + fill(", at {freqs} Hz")
        + ", at seven frequencies from 5.08 to 7.69 Hz" * facts.is_off("freqs")
        + ".",
        fill("The transforms were cut into adjacent epochs of {window} s."),
        "For each pair of channels, frequency and epoch, we took the maximum of the normalised cross-correlation "
        "over lags of up to half a period (MaxWCC).",
        *([compared, *_states(facts, "")[1:]] if compared else _states(facts, "An epoch")),
        fill(
            "The chance level for each recording, pair, frequency and state was the {level} quantile of MaxWCC in "
            "up to {surrogates} surrogates that took the two channels from different times in that state "
            "(seed {seed}); a state that was too short had none."
        )
        * facts.computed("chance"),
        fill(
            "Leads were computed on the referential channels as recorded, "
            "and withheld for recordings that held only bipolar pairs. An electrode's lead was the mean lag by "
            "which the others followed it, over peaks above chance and within a quarter period, in a sample of at "
            "most 30 blocks of 10 s (seed {seed}) from the compared events or, without any, from the rest. Its 95% "
            "interval came from a jackknife over those blocks."
        )
        * all("leads" in run.record.results for run in facts.runs),
    ]


def _onset(facts: Facts) -> list[str]:
    fill = facts.fill
    tables = [rows for run in facts.runs if (rows := run.rows("recruitment"))]
    if not tables:
        return ["No seizure could be analysed."]
    contacts = any(row.get("epileptogenicity_index") for rows in tables for row in rows)
    scalp = any(not row.get("epileptogenicity_index") for rows in tables for row in rows)
    return [
        fill(
            "We analysed up to the first {seconds} s of each annotated seizure and up to 10 s before it, against "
            "the nearest labelled baseline of 5 to 60 s, taken from before the seizure where possible and at "
            "least a minute after any other."
        ),
        _states(facts, "")[1],
        fill(
            "On the scalp, each channel's change was its power from {band[0]} to {band[1]} Hz in 2 s windows, in dB "
            "over the baseline's median."
        )
        * scalp,
        (
            "For contacts, each channel's change was the greatest of those in the power from 3.5 to 12.4 Hz, in "
            "that from 12.4 to 97 Hz and in their ratio, in 1 s windows and in dB over the baseline's median."
        )
        * contacts,
        "Windows were 0.25 s apart. A channel was recruited when its change stayed for 3 s above both 6 dB and 3 "
        "robust standard deviations of the baseline"
        + ", or for contacts when a fast discharge was detected, if that was earlier" * contacts
        + ".",
        (
            "A scalp seizure was given a side when the mean change over mirrored channels differed between the sides "
            "by at least 1 dB (also without any one pair, and in the power itself) and by 3 standard errors of the "
            "baseline, a channel on that side was recruited, and the difference did not rest on one electrode "
            "without a rhythm."
        )
        * scalp,
        fill(
            "The Epileptogenicity Index [@bartolomei2008] was computed with τ = 1 s and H = 5 s. Its Page-Hinkley "
            "test was applied to the energy ratio divided by its baseline median, with a bias of {bias} and a "
            "threshold of {threshold}. Where both hemispheres were known to have contacts, a seizure was given the "
            "side whose highest index was at least three times the other's, if it was also recruited first."
        )
        * contacts,
        "A patient was given the side of at least half of their seizures, if it had four times as many as the "
        "other side; otherwise the side was unclear.",
        "The leading eigenvector's loadings, the slope, nine seizure-detection features and the strength and lead "
        "of wavelet cross-correlation were computed on the same excerpts." * facts.computed("summary"),
        (
            "Each measure was scored over patients against the labelled "
            + " and the labelled ".join(
                words for name, words in _LABELS.items() if facts.cohort_rows(f"{name}_scores")
            )
            + ", which entered no estimate, with Clopper-Pearson intervals, exact two-sided tests against chance "
            "and Holm's correction."
        )
        * any(facts.cohort_rows(f"{name}_scores") for name in _LABELS),
        "Values on the labelled side were compared with those on the other by exact Wilcoxon signed-rank tests, "
        "with a max-t correction over the measures." * bool(facts.cohort_rows("differences")),
    ]


def _detector(facts: Facts) -> list[str]:
    return [
        "The logistic detectors' inputs included the features of Kuhlmann and others [@kuhlmann].",
        *_nine_features(facts),
        "Line length, wavelet variance, the largest eigenvalue of the wavelet correlation matrix and the strength of "
        "Gabor wavelet cross-correlation were computed on the same epochs, relative to the same background. The "
        "inputs were the logarithms of each measure's median and 90th percentile over channels.",
        (
            "Logistic regressions on standardised inputs were fitted for line length alone, for the nine features, "
            "for each triplet of them and for all measures. Each patient was scored by models trained on the other "
            "patients alone"
            + facts.fill(", with at most {epochs_per_class} epochs of each class from each (seed {seed})")
            + ", by the area under the ROC curve over epochs."
        )
        * bool(facts.cohort_rows("window_auc")),
        "Models were compared with line length by exact two-sided Wilcoxon signed-rank tests over patients, without "
        "correction." * any(row.get("p_against_line_length") for row in facts.cohort_rows("models")),
        "Runs of epochs above the threshold with the best cross-validated F1 in the training patients were "
        "model-labelled events, and were scored against the annotations by the timescoring package at its defaults. "
        "Recordings with no unbroken 5 minutes did not count towards false alarms a day or delay."
        * bool(facts.cohort_rows("event_scores")),
    ]


MEASURES: dict[str, Callable[[Facts], list[str]]] = {
    "eigenspectrum": _eigenspectrum,
    "features": _features,
    "crosscorrelation": _crosscorrelation,
    "onset": _onset,
    "detector": _detector,
}


def unknown_method(facts: Facts) -> list[str]:
    given = "; ".join(f"{markdown(name)} = {spelt(value)}" for name, value in facts.parameters.items())
    return [
        f"**To be written: what the notebook “{markdown(facts.study.name)}” computed.**",
        given and f"Its parameters were: {given}.",
    ]
