"""The detector's scores: of its alarms on people left out, and of the measures by epoch and by event."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from wbench.analysis.results import Results
from wbench.analysis.seizures import seizure_counts, seizure_spans
from wbench.analysis.stats import patient_interval, wilcoxon
from wbench.core.arrays import mean_known
from wbench.core.english import counted
from wbench.core.signal import duration_of, stretches_of
from wbench.core.spans import Spans
from wbench.datasets.recording import Recording
from wbench.formats.events.write import szcore_text
from wbench.studies.claims import NOT_TESTED, claims_table
from wbench.studies.detector import rates
from wbench.studies.detector.alarms import SHORT, counts, detections
from wbench.studies.detector.evaluation import Evaluation
from wbench.studies.detector.outputs import relative_paths
from wbench.studies.detector.validation import ALWAYS, DETECTOR, Validation
from wbench.studies.features import tables as features

CLIP_SECONDS = 300.0  # a recording with no unbroken stretch this long is a clip
_RATE = 10  # Hz, timescoring's own


def datasets(validation: Validation) -> pd.DataFrame:
    """What each dataset holds, and whose it is.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each dataset, with its patients, recordings, seizures, hours and credit.
    """
    rows = [
        {
            "dataset": name,
            "patients": len({recording.patient for recording in recordings}),
            "recordings": len(recordings),
            "seizures": sum(seizure_counts(recordings)),
            "recorded_hours": sum(b - a for r in recordings for a, b in stretches_of(r.eeg)) / 3600,
            "simulated": any("simulated" in recording.eeg.attrs for recording in recordings),
            "credit": dataset.credit,
        }
        for name, (dataset, recordings) in validation.cohorts.items()
    ]
    return pd.DataFrame(rows)


def budgets(validation: Validation) -> pd.DataFrame:
    """Each model's sensitivity and false alarms a day, on people who were left out of its training.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each model and budget of false alarms.
    """
    return pd.DataFrame(
        {"model": name, "budget": budget, **rates.rates(held, budget, validation.seed)}
        for name, held in validation.people.items()
        for budget in ([validation.budget] if name == ALWAYS else validation.budgets)
    )


def alarms(validation: Validation) -> pd.DataFrame:
    """The values of `budgets` at the chosen budget alone.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each model.
    """
    return pd.DataFrame(
        {"model": name, **rates.rates(held, validation.budget, validation.seed)}
        for name, held in validation.people.items()
    )


def alarms_by_patient(validation: Validation) -> pd.DataFrame:
    """The detector's counts of seizures and false alarms for each person.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each person, with the threshold that the others gave.
    """
    held = validation.people[DETECTOR]
    levels = held.at(validation.budget)
    table = counts(held.scores, levels)[["seizures", "detected", "false_alarms", "hours"]]
    return table.assign(
        threshold=pd.Series({case.person: level for case, level in levels.items()})
    ).reset_index()


def alarms_by_dataset(validation: Validation) -> pd.DataFrame:
    """The values of `alarms` within each dataset, whose people were left out in turn.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each dataset and each model that scored it.
    """
    rows = []
    for dataset in validation.cohorts:
        for name, held in validation.people.items():
            part = held.of_dataset(dataset)
            if part.scores:
                rows.append(
                    {
                        "dataset": dataset,
                        "model": name,
                        **rates.rates(part, validation.budget, validation.seed),
                    }
                )
    return pd.DataFrame(rows)


def not_scored(validation: Validation) -> pd.DataFrame:
    """The recordings that a model did not score. They count neither as seizure-free nor as misses.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each model and recording, with its annotated seizures and the reason.
    """
    rows = [
        (name, dataset, recording.patient, recording.name, seizures, reasons[recording])
        for name, reasons in validation.not_scored.items()
        for dataset, (_, recordings) in validation.cohorts.items()
        for recording, seizures in zip(recordings, seizure_counts(recordings), strict=True)
        if recording in reasons
    ]
    return pd.DataFrame(rows, columns=["model", "dataset", "patient", "recording", "seizures", "reason"])


def datasets_left_out(validation: Validation) -> pd.DataFrame:
    """Each dataset, scored by models and thresholds from the other datasets alone.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each dataset and model. A `note` says why any has no result.
    """
    rows: list[dict] = []
    for dataset, by_model in validation.datasets.items():
        rows += [
            {
                "dataset": dataset,
                "model": name,
                **rates.rates(held, validation.budget, validation.seed),
                "note": "",
            }
            for name, held in by_model.items()
        ]
        if DETECTOR not in by_model:
            why = "Not possible: the rest has fewer than two patients with seizures, or with ordinary EEG."
            rows.append({"dataset": dataset, "model": DETECTOR, "note": why})
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("note"), "note"]]


def errors(validation: Validation) -> pd.DataFrame:
    """The detector's false alarms and misses.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A row for each, the worst of each kind first, with its recording, time, score and threshold.
    """
    held = validation.people[DETECTOR]
    levels = held.at(validation.budget)
    rows = [
        (kind, case.dataset, case.person, case.recording.name, time, score, levels[case])
        for kind, case, time, score in rates.errors(held, validation.budget)
    ]
    return pd.DataFrame(
        rows, columns=["kind", "dataset", "patient", "recording", "time_s", "score", "threshold"]
    )


def detection_files(validation: Validation) -> Iterator[tuple[tuple[str, ...], str]]:
    """The detector's events in each left-out recording, laid out as `wbench detect` does.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    An iterator of (path, text) for `run.files`, with a folder for each dataset.
    """
    held = validation.people[DETECTOR]
    paths = {
        recording: (name, *path.parts)
        for name, (dataset, recordings) in validation.cohorts.items()
        for recording, path in relative_paths(dataset.path, recordings).items()
    }
    for case, level in held.at(validation.budget).items():
        spans = detections(case.times, held.scores[case], level, case.step)
        yield ("detections", *paths[case.recording]), szcore_text(spans, duration_of(case.recording.eeg))


def _false(row: dict, count: str, hours: str, rate: str) -> str:
    return (
        f"{row[count]:.0f} in {round(row[hours], 2):g} h, or {row[rate]:.1f} a day "
        f"(95% interval {row[f'{rate}_low']:.0f} to {row[f'{rate}_high']:.0f})"
    )


def _unscored(validation: Validation) -> list[str]:
    """A sentence on what the detector did not score, and one for each rival that scored fewer seizures."""
    table = not_scored(validation)
    detector = table[table["model"] == DETECTOR]
    sentences = []
    if len(detector):
        sentences.append(
            f"Not scored, and so in none of these counts: {counted(len(detector), 'recording')} with "
            f"{counted(int(detector['seizures'].sum()), 'annotated seizure')}."
        )
    for name, rows in table.groupby("model", sort=False):
        if name in validation.people and rows["seizures"].sum() > detector["seizures"].sum():
            sentences.append(
                f"The model of {name} could not score {counted(int(rows['seizures'].sum()), 'seizure')}, so compare "
                "it with the detector within a dataset."
            )
    return sentences


def describe_alarms(validation: Validation) -> str:
    """Say how many seizures the detector finds, and at what rate of false alarms.

    Parameters
    ----------
    validation : of `leave_out`.

    Returns
    -------
    A paragraph.
    """
    if validation.impossible:
        return " ".join(["Alarms could not be compared.", validation.impossible, *_unscored(validation)])
    held = validation.people[DETECTOR]
    row = rates.rates(held, validation.budget, validation.seed)
    sentences = [
        f"On people left out, with a budget of {validation.budget:g} false alarms a day, the detector finds "
        f"{row['detected']:.0f} of {row['seizures']:.0f} seizures ({row['sensitivity']:.0%}, 95% interval "
        f"{row['sensitivity_low']:.0%} to {row['sensitivity_high']:.0%})."
    ]
    if row["short_seizures"]:
        found = f"{row['short_detected']:.0f} of {row['short_seizures']:.0f}"
        sentences.append(f"Of those that last {SHORT:g} s or less it finds {found}.")
    false = _false(row, "false_alarms", "hours", "per_day")
    if row["seizure_free_hours"]:
        free = _false(row, "seizure_free_alarms", "seizure_free_hours", "seizure_free_per_day")
        sentences.append(f"Its false alarms number {false}; in seizure-free recordings alone, {free}.")
    else:
        sentences.append(f"Its false alarms number {false}.")
        sentences.append("No recording is seizure-free, so this says little about ordinary EEG.")
    for dataset, by_model in validation.datasets.items():
        if DETECTOR in by_model:
            row = rates.rates(by_model[DETECTOR], validation.budget, validation.seed)
            found = (
                f"finds {row['detected']:.0f} of {row['seizures']:.0f} seizures and "
                if row["seizures"]
                else ""
            )
            false = _false(row, "false_alarms", "hours", "per_day")
            sentences.append(f"On {dataset}, left out whole, it {found}has these false alarms: {false}.")
    return " ".join([*sentences, *_unscored(validation)])


def _by_patient(evaluation: Evaluation) -> pd.DataFrame:
    return evaluation.auc.pivot_table("auc", "patient", "model", sort=False)


def models(evaluation: Evaluation, seed: int = 0) -> pd.DataFrame:
    """How well each logistic model tells ictal epochs from the rest.

    Parameters
    ----------
    evaluation : of `evaluate`.
    seed : for resampling the patients.

    Returns
    -------
    A row for each model: its mean AUC over patients, a 95% interval, and a paired test against line length.
    """
    table = _by_patient(evaluation)
    values = table.to_numpy()
    low, high = patient_interval(lambda pick: mean_known(values[pick]), len(values), seed=seed)
    p = [wilcoxon(table[name], table["line_length"]).p if name != "line_length" else np.nan for name in table]
    columns = {
        "mean_auc": mean_known(values),
        "low": low,
        "high": high,
        "patients": len(table),
        "p_against_line_length": p,
    }
    return pd.DataFrame({"model": list(table.columns), **columns})


def triplets(evaluation: Evaluation, results: Results) -> pd.DataFrame:
    """Each triplet of features as a detector, beside how strongly its features correlate.

    Parameters
    ----------
    evaluation : of `evaluate`.
    results : of `epoch_inputs`, for the same recordings.

    Returns
    -------
    A row for each triplet, best first: its mean AUC, and its three-way correlation here and as printed.
    """
    patients: dict[str, dict] = defaultdict(dict)
    for recording, ds in results.items():
        patients[recording.patient][recording] = ds
    table = features.triplets({name: features.summary(own) for name, own in patients.items()})
    table = table[table["state"] == "seizure"]
    names = table["feature_a"] + "-" + table["feature_b"] + "-" + table["feature_c"]
    auc = _by_patient(evaluation).mean()[names].to_numpy()
    table = pd.DataFrame(
        {"model": names, "mean_auc": auc, "three_way": table["three_way"], "published": table["published"]}
    )
    return table.sort_values("mean_auc", ascending=False, ignore_index=True)


def _is_clip(recording: Recording) -> bool:
    return max(stop - start for start, stop in stretches_of(recording.eeg)) < CLIP_SECONDS


def _score(recording: Recording, found: Spans, evaluation: Evaluation) -> dict:
    length = duration_of(recording.eeg)
    truth = [
        (max(a, 0), min(b, length))
        for a, b in seizure_spans(recording, evaluation.open_duration)
        if a < length and b > 0
    ]
    score = EventScoring(*(Annotation(list(spans), _RATE, round(length * _RATE)) for spans in (truth, found)))
    tally = {"seizures": score.refTrue, "detected": score.tp, "false_alarms": score.fp}
    if _is_clip(recording):
        return tally | {"days": 0.0, "timed_alarms": 0, "delays": []}
    rules = EventScoring.Parameters()
    delays = []
    for start, stop in score.ref.events:
        early = start - rules.toleranceStart
        late = stop + rules.toleranceEnd
        delays += [max(a, early) - start for a, b in found if b > early and a < late][:1]
    days = evaluation.scored_seconds[recording] / 86_400
    return tally | {"days": days, "timed_alarms": score.fp, "delays": delays}


def _rates(scores: list[dict]) -> dict:
    seizures, hits, false, days, timed = (
        sum(score[key] for score in scores)
        for key in ("seizures", "detected", "false_alarms", "days", "timed_alarms")
    )
    delays = [delay for score in scores for delay in score["delays"]]
    return {
        "seizures": seizures,
        "detected": hits,
        "false_alarms": false,
        "sensitivity": hits / seizures if seizures else np.nan,
        "precision": hits / (hits + false) if hits + false else np.nan,
        "f1": 2 * hits / (hits + false + seizures) if seizures + false else np.nan,
        "false_alarms_per_day": timed / days if days else np.nan,
        "median_delay_s": np.median(delays) if delays else np.nan,
    }


def event_scores(evaluation: Evaluation, *, by_patient: bool = False) -> pd.DataFrame:
    """The logistic models' event scores, as timescoring gives them at its defaults.

    Parameters
    ----------
    evaluation : of `evaluate`.
    by_patient : whether to give each patient rows of their own.

    Returns
    -------
    A row for each model. Its false alarms a day and its delay leave short clips out.
    """
    rows = []
    for model, found in evaluation.detections.items():
        groups = defaultdict(list)
        for recording, spans in found.items():
            groups[recording.patient if by_patient else ""].append(_score(recording, spans, evaluation))
        rows += [
            {"model": model} | ({"patient": name} if by_patient else {}) | _rates(own)
            for name, own in groups.items()
        ]
    return pd.DataFrame(rows)


def szcore_files(evaluation: Evaluation) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each logistic model's detections in each recording, as SzCORE's TSV files.

    Parameters
    ----------
    evaluation : of `evaluate`.

    Returns
    -------
    An iterator of (path, text) for `run.files`.
    """
    for model, found in evaluation.detections.items():
        for recording, spans in found.items():
            parts = "events", model, recording.patient, f"{recording.name}_events.tsv"
            yield parts, szcore_text(spans, duration_of(recording.eeg))


def claims(evaluation: Evaluation, triplet_table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The feature study's closing conjectures beside what these patients show.

    Parameters
    ----------
    evaluation : of `evaluate`.
    triplet_table : the table of `triplets`.
    seed : for resampling the patients.

    Returns
    -------
    A row for each conjecture, with our result and a verdict.
    """
    known = triplet_table.dropna(subset="three_way")
    auc = _by_patient(evaluation)[known["model"]].to_numpy()
    ranks = known["three_way"].rank().to_numpy()

    def spearman(pick: np.ndarray) -> np.ndarray:
        return np.corrcoef(ranks, pd.Series(mean_known(auc[pick])).rank())[0, 1:]

    found = "undefined"
    verdict = NOT_TESTED
    if len(known) > 2:
        with np.errstate(invalid="ignore"):
            rho = spearman(np.arange(len(auc)))[0]
            (low, high) = patient_interval(spearman, len(auc), seed=seed)[:, 0]
        found = f"rank correlation of C with AUC {rho:+.2f} (95% interval {low:+.2f} to {high:+.2f})"
        verdict = (
            "agrees" if high < 0 else "disagrees: the opposite holds" if low > 0 else "no clear relation"
        )
    rows = [("Weakly correlated triplets detect seizures better", "a conjecture", found, verdict)]
    places = triplet_table.set_index("model")["mean_auc"]
    for name in ("RSE-CVA-RP", "RSE-RP-BV"):
        place = int(places.rank(ascending=False, method="min")[name])
        found = f"mean AUC {places[name]:.3f}, place {place} of {len(places)}"
        rows.append(
            (
                f"{name} should detect well",
                "a conjecture",
                found,
                "in the upper half" if place <= 42 else "in the lower half",
            )
        )
    return claims_table(rows)


def describe(evaluation: Evaluation, results: Results) -> str:
    """Say how the logistic models compare, and what these recordings cannot show.

    Parameters
    ----------
    evaluation : of `evaluate`.
    results : of `epoch_inputs`, for the same recordings.

    Returns
    -------
    A paragraph.
    """
    auc = _by_patient(evaluation).mean()
    recordings = list(evaluation.detections["all"])
    text = f"Mean AUC is {auc['line_length']:.3f} for line length and {auc['all']:.3f} for all measures together."
    if clips := sum(map(_is_clip, recordings)):
        text += (
            f" {clips} of {len(recordings)} recordings are clips, with no unbroken {CLIP_SECONDS:g} s. "
            "False alarms a day "
            "and delay are withheld for them: a clip is cut around its seizure, so it has neither ordinary hours nor a "
            "lead-in. Sensitivity and precision say little there too: an alarm that never stops would score 1 on both."
        )
    if "reference" in next(iter(results.values())).attrs:
        text += (
            " A fixed reference flatters the relative features where the baseline adjoins it, as in the Siena clips: "
            "they can tell the seizure from the baseline merely because it was recorded at another time."
        )
    if not clips and (hours := sum(evaluation.scored_seconds.values()) / 3600) < 24:
        text += f" False alarms a day are extrapolated from {hours:.1f} h."
    return text
