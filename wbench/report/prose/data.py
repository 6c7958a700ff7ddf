"""The patients and recordings, and what was done to the signal before any measure."""

from collections.abc import Callable, Iterable

from wbench.core.english import counted, plural
from wbench.preprocess.artefacts import RULES
from wbench.report.prose.facts import Facts, spelt
from wbench.report.prose.left_out import rejected_seconds
from wbench.report.quality import (
    amount_of,
    applied_rules,
    number,
    share_rejected,
    unformed_pairs,
    unused_channels,
)
from wbench.report.references import dataset_keys
from wbench.report.sections import Section
from wbench.report.wording import hours, markdown, series
from wbench.runs.standing import later_failure, newer_than

_MONTAGES = {
    "longitudinal": "the longitudinal bipolar montage (18 pairs when complete)",
    "longitudinal16": "the longitudinal bipolar montage without the midline (16 pairs when complete)",
    "transverse": "the transverse bipolar montage (18 pairs when complete)",
    "neonatal": "the neonatal bipolar montage (12 pairs when complete)",
    "auto": "the longitudinal bipolar montage on the scalp and in pairs of neighbouring contacts (where under half "
    "of those pairs could be formed, against the average of 8 or more scalp electrodes, or else as recorded)",
    "average": "the common average reference",
    "neighbours": "a bipolar montage of neighbouring contacts",
    "neighbors": "a bipolar montage of neighbouring contacts",
}
_RULES = {
    "amplitude": "a sample beyond 1000 µV from the epoch's mean",
    "mains": "a mains amplitude above 300 µV",
    "phase_reversal": "a signal that mirrored its neighbour in a bipolar chain",
    "flat": "a flat signal",
    "blink": "an eye blink (a brief deflection of over 50 µV at both Fp1 and Fp2 that was small further back)",
    "muscle": "muscle (over 10 µV of broadband activity from 30 to 70 Hz)",
}
_REJECTED = {
    "eigenspectrum": "Every window in which any channel was rejected was dropped.",
    "crosscorrelation": "A rejected epoch was dropped for that channel alone.",
    "features": "A rejected epoch was dropped for that channel alone, and entered no background.",
}


def names(items: Iterable[str]) -> str:
    return series(map(markdown, items))


def _whom(facts: Facts, some: list[str]) -> str:
    if some == ["cohort"] and facts.runs[0].record.patient is None:
        return "at least one recording"
    if len(some) == len(facts.study.patient_names) > 1:
        return "every patient"
    return f"{plural('patient', len(some))} {names(some)}"


def _by_channels(facts: Facts, channels_of: Callable[[Section], tuple[str, ...]]) -> str:
    groups: dict[tuple[str, ...], list[str]] = {}
    for run in facts.runs:
        if channels := channels_of(run):
            groups.setdefault(channels, []).append(run.name)
    return "; ".join(f"{names(channels)} in {_whom(facts, some)}" for channels, some in groups.items())


def _span(values: Iterable[float]) -> str:
    known = [value for value in values if value > 0]
    return " to ".join(dict.fromkeys(f"{pick(known):g}" for pick in (min, max))) if known else ""


def _amounts(facts: Facts) -> list[str]:
    rows = facts.recordings
    patients = facts.study.patient_names
    listed = {row["patient"] for row in rows}
    if not rows:
        return ["The run did not record the number and length of the recordings."]
    amount = amount_of(rows)
    missing = [name for name in patients if name not in listed]
    rates, channels = (_span(number(row.get(name)) for row in rows) for name in ("sfreq_hz", "channels"))
    labelled = amount.recordings - amount.unlabelled
    gaps = " including gaps" if amount.with_gaps else ""
    held = "They" if not amount.unlabelled else f"The {counted(labelled, 'labelled recording')}"
    return [
        f"There {'was' if len(rows) == 1 else 'were'} {counted(len(rows), 'recording')}, lasting "
        f"{hours(amount.seconds)} h in all{gaps}"
        + (f", with {channels} channels sampled at {rates} Hz." if rates and channels else "."),
        f"{'It' if len(rows) == 1 else held} held {counted(amount.seizures, 'annotated seizure')}."
        * bool(labelled),
        f"{counted(amount.unlabelled, 'recording')} had no seizure annotations, and counted as unlabelled rather "
        "than seizure-free." * bool(amount.unlabelled),
        f"These counts omit {_whom(facts, missing)}, whose recordings the run did not list."
        if missing
        else "",
        f"Channels left out of at least one recording on reading were {names(amount.left_out)}."
        * bool(amount.left_out),
    ]


def data(facts: Facts) -> list[str]:
    records = [run.record for run in facts.runs]
    sources = {
        f"“{markdown(r.dataset)}”" + "".join(f" [@{key}]" for key in dataset_keys(r)): r for r in records
    }
    simulated = [record.simulated for record in records]
    pooled = facts.study.pooled
    warning = (
        "**Some of the data were simulated"
        if any(simulated) and not all(simulated)
        else "**The data were simulated"
        if any(simulated) or (pooled and pooled.record.simulated)
        else ""
    )
    return [
        warning and f"{warning}, so the results are evidence for or against no claim.**",
        f"We analysed EEG from {counted(len(facts.study.patient_names), 'patient')} in the "
        f"{plural('dataset', len(sources))} {series(sources)}.",
        *_amounts(facts),
        *dict.fromkeys(f"Data credit: {markdown(r.credit).rstrip('.')}." for r in records if r.credit),
        "**To be written: the source of the data, for which no credit is recorded.**"
        * any(not (r.credit or r.simulated) for r in records),
    ]


def exclusions(facts: Facts) -> list[str]:
    study = facts.study
    reasons = dict[str, list[str]]()
    failed = (study.cohort.record.failures if study.cohort else {}) | {
        run.name: run.record.error for run in study.patients if run.record.status == "failed"
    }
    for name, error in failed.items():
        if name not in study.patient_names:
            reasons.setdefault(error, []).append(name)
    present = {run.name for run in study.analysed}
    changed = [name for name in study.patient_names if name not in present] if study.patients else []
    newer = newer_than(study.pooled.record, (run.record for run in study.analysed)) if study.pooled else []
    earlier = any(run and later_failure(run.folder) for run in (*facts.runs, study.pooled))
    unfinished = any(run and run.record.status != "done" for run in (*facts.runs, study.pooled))
    not_run = study.pooled.record.notes_about("patients_not_run") if study.pooled else []
    without = [
        f"The {fields['study']} cohort was run without {', '.join(fields['patients'])}." for fields in not_run
    ]
    edited = (
        f"**Check: the notebook's code for {names(study.edited)} differs from the one that wbench ships. This text "
        "describes the shipped code, so correct it for your changes.**"
    )
    return [
        edited if study.edited else "",
        *(
            f"We excluded {plural('patient', len(some))} {names(some)}, for whom the analysis failed "
            f"(“{markdown(error)}”)."
            for error, some in reasons.items()
        ),
        *map(markdown, without),
        f"**Check: the cohort includes {names(changed)}, whose own run is now missing or failed.**"
        * bool(changed),
        f"**Check: the cohort is older than the results of {names(newer)}.**" * bool(newer),
        "**Check: the latest run failed, and this describes an earlier one.**" * earlier,
        "**Check: a run was interrupted or made by hand, so this account may be incomplete.**" * unfinished,
    ]


def differences(facts: Facts) -> list[str]:
    (common, some), *others = facts.settings
    if not others:
        return []
    sentences = [
        "**The patients were not all analysed with the same parameters.** "
        f"The values below are those of {_whom(facts, some)}."
    ]
    for own, some in others:
        changes = [
            f"{markdown(name)} was {spelt(own.get(name, 'not set'))} rather than {spelt(common.get(name, 'not set'))}"
            for name in common | own
            if own.get(name, ...) != common.get(name, ...)
        ]
        sentences.append(f"For {_whom(facts, some)}, {series(changes)}.")
    return sentences


def _montage(facts: Facts) -> list[str]:
    montage = facts.parameters.get("montage")
    as_recorded = [run.name for run in facts.runs if run.record.notes_about("as_recorded")]
    if montage is None:
        return ["Channels were analysed as recorded." * facts.is_off("montage")]
    used = (
        f"the bipolar pairs {names(montage)}"
        if isinstance(montage, list)
        else _MONTAGES.get(montage, f"the montage “{markdown(montage)}”")
    )
    if not as_recorded:
        return [f"Signals were analysed in {used}."]
    # The note does not say which recordings it means, so only a patient with one is certain.
    if len(as_recorded) == len(facts.runs) == len(facts.recordings):
        return [
            "The electrodes were taken to lie outside the 10-20 system, so channels were analysed as recorded."
        ]
    return [
        f"Recordings with electrodes outside the 10-20 system (in {_whom(facts, as_recorded)}) were analysed as "
        f"recorded, and any others in {used}."
    ]


def _rate(facts: Facts) -> str:
    rates = {number(row.get("sfreq_hz")) for row in facts.recordings}
    if facts.is_off("sfreq") or rates == {facts.parameters.get("sfreq")}:
        return "Signals were kept at their recorded sampling rate."
    if rates and facts.parameters.get("sfreq") not in rates:
        return facts.fill("Signals were resampled to {sfreq} Hz.")
    return facts.fill("Signals recorded at another rate were resampled to {sfreq} Hz.")


def _rejection(facts: Facts) -> list[str]:
    rules = list(RULES) if facts.study.name == "detector" else applied_rules(facts.parameters)
    if not rules:
        known = facts.computed("measures") and "montage" in facts.parameters
        return [
            "No artefact rejection was applied." * (known and (rules == [] or facts.study.name != "features"))
        ]
    overall, ictal = (share_rejected(facts.runs, epochs) for epochs in ("all", "seizures"))
    covered = [run.name for run in facts.runs if share_rejected([run])]
    reasons = [_RULES.get(rule, markdown(rule)) for rule in rules]
    return [
        ("For the nine features, a" if facts.study.name == "detector" else "A")
        + f" channel's 2 s epoch was rejected for {'any of: ' * (len(rules) > 1)}{'; '.join(reasons)}.",
        _REJECTED.get(facts.study.name, ""),
        overall
        and f"This rejected {overall} of the channel-epochs"
        + f" ({ictal} within seizures)" * bool(ictal)
        + ("." if len(covered) == len(facts.runs) else f" of {_whom(facts, covered)}."),
        rejected_seconds(facts),
    ]


def _onset_steps(facts: Facts) -> list[str]:
    return [
        "Mains hum was removed by notch filters at the stated mains frequency, or else at both 50 and 60 Hz, and "
        "at the harmonics." * ("notch" not in facts.parameters),
        "Signals were resampled to 256 Hz. Flat seconds were left out, and on the scalp so were seconds that spanned "
        "over 2000 µV and channels whose baseline had over 30 times the median channel's power.",
    ]


def signal(facts: Facts) -> list[str]:
    pairs = _by_channels(facts, unformed_pairs)
    unused = _by_channels(facts, unused_channels)
    return [
        *_montage(facts),
        pairs and f"Pairs that could not be formed for lack of an electrode were left out: {pairs}.",
        unused and f"Channels that the montage did not use were left out: {unused}.",
        facts.fill(
            "Mains hum at {notch} Hz and its harmonics was removed by a notch filter before any resampling."
        ),
        *(_onset_steps(facts) if facts.study.name == "onset" else [_rate(facts), *_rejection(facts)]),
    ]
