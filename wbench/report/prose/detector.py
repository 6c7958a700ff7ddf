"""How the detector's alarms were made and judged."""

from wbench.core.english import counted
from wbench.report.prose.facts import Facts, spelt
from wbench.report.quality import number
from wbench.report.wording import hours, markdown, series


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
    return [
        "Separately, a detector took 2 s windows of bipolar pairs each second, at the recorded rate. Its inputs were "
        "the median and 85th percentile over pairs of power in five bands from 1.5 to 30 Hz, of its rise above its "
        f"lower quartile in {background}, and of four measures of rhythm. Its score was the 11 s median of the sum of "
        "100 monotonic gradient-boosted trees of depth 3. It was compared with logistic regressions on line length "
        "and on RAA, RSE and CVA, and with an alarm that never stops.",
        _further_datasets(facts),
        "People were left out of training"
        + (f" in {spelt(folds)} groups" if folds else " one at a time" * facts.is_off("folds"))
        + ", and so was each dataset whose absence left enough to train on" * whole
        + ".",
        facts.fill(
            "Thresholds came from a cross-validation within the remaining people, as the lowest that kept to "
            "{false_alarms_per_day} false alarms a day."
        ),
        "A model-labelled alarm from 30 s before a seizure to 60 s after it, with no gap between, found that seizure. "
        "Any other was false; alarms under 90 s apart were one, and a long one counted again every 5 minutes. The 95% "
        "intervals of sensitivity and false alarms a day span both the exact binomial or Poisson interval and that "
        "from 1,000 resamplings of people.",
    ]
