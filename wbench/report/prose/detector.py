"""How the detector's alarms were made and judged."""

from collections import Counter

from wbench.core.english import counted
from wbench.report.prose.facts import Facts, spelt
from wbench.report.quality import number
from wbench.report.wording import hours, markdown, series

# The inputs, and the rule for the threshold.
_FORMAT_1 = (
    "power in five bands from 1.5 to 30 Hz, of its rise above its lower quartile in {}, and of four measures of rhythm",
    "as the lowest that kept to {false_alarms_per_day} false alarms a day",
)
_FORMAT_2 = (
    "four measures of rhythm, of the rise of these and of power in five bands from 1.5 to 30 Hz above their lower "
    "quartiles in {}, and of the rise at 4 to 8 Hz less that at 20 to 30 Hz",
    "as the level at which an exponential tail, fitted to the 10 highest false peaks, expected {false_alarms_per_day} "
    "false alarms a day. With under 50 peaks, or 10 or more alarms allowed, the lowest level that kept to that "
    "rate was taken",
)


def _not_scored(facts: Facts) -> str:
    models = Counter(row["model"] for row in facts.cohort_rows("not_scored"))
    each = [f"{counted(count, 'recording')} for “{markdown(model)}”" for model, count in models.items()]
    return (
        f"Recordings that a model could not score were left out of its counts: {series(each)}."
        if each
        else ""
    )


def _further_datasets(facts: Facts) -> str:
    each = [
        f"“{markdown(row['dataset'])}” ({counted(int(row['patients']), 'person').replace('persons', 'people')}, "
        f"{hours(3600 * number(row['recorded_hours']))} h, {counted(int(row['seizures']), 'seizure')}"
        + ", simulated" * (row["simulated"] == "True")
        + f"; {markdown(row['credit'])}" * bool(row["credit"])
        + ")"
        for row in facts.cohort_rows("datasets")[1:]
    ]
    return f"This comparison also took in {series(each)}." * bool(each)


def alarms(facts: Facts) -> list[str]:
    if facts.study.name != "detector" or not facts.cohort_rows("alarms"):
        return []
    fixed, folds = (facts.parameters.get(name) for name in ("detector_reference", "folds"))
    background = f"the interval {spelt(fixed)} s" if fixed else "the surrounding 5 minutes"
    whole = any(row.get("hours") for row in facts.cohort_rows("datasets_left_out"))
    is_format_1 = not facts.cohort_rows("alarms_by_dataset")  # the released notebooks write no such table
    inputs, rule = _FORMAT_1 if is_format_1 else _FORMAT_2
    return [
        "Separately, a detector took 2 s windows of bipolar pairs each second, at the recorded rate. Its inputs were "
        f"the median and 85th percentile over pairs of {inputs.format(background)}. "
        "Its score was the 11 s median of the sum of "
        "100 monotonic gradient-boosted trees of depth 3. It was compared with logistic regressions on line length "
        "and on RAA, RSE and CVA, and with an alarm that never stops.",
        _further_datasets(facts),
        "People were left out of training"
        + (f" in {spelt(folds)} groups" if folds else " one at a time" * facts.is_off("folds"))
        + ", and so was each dataset whose absence left enough to train on" * whole
        + ".",
        facts.fill(f"Thresholds came from a cross-validation within the remaining people, {rule}."),
        _not_scored(facts),
        "A model-labelled alarm from 30 s before a seizure to 60 s after it, with no gap between, found that seizure. "
        "Any other was false; alarms under 90 s apart were one, and a long one counted again every 5 minutes. The 95% "
        "intervals of sensitivity and false alarms a day span both the exact binomial or Poisson interval and that "
        "from 1,000 resamplings of people.",
    ]
