"""One study under every combination of some settings, and how its results compare."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from wbench.analysis.stats import ALPHA
from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.files import safe_name
from wbench.datasets.dataset import Dataset
from wbench.measures.labels import FREQUENCIES
from wbench.report.index import write_report
from wbench.report.sheets import write_table
from wbench.runs import drafts, history, store
from wbench.runs.batch import run_notebooks
from wbench.runs.batch_progress import Progress
from wbench.runs.code import digest
from wbench.runs.notebook import Notebook
from wbench.runs.parameters import chosen_parameters
from wbench.runs.plan import Job, plan
from wbench.runs.record import Record, folder_of, new_record, read_record, write_record
from wbench.runs.replacing import building, note_failure
from wbench.runs.standing import has_results

_MOST_VARIANTS = 64
Settings = dict[str, Any]


def _text(value: Any) -> Any:
    return "null" if value is None else str(value) if isinstance(value, list | dict) else value


def describe(variant: Settings) -> str:
    return ", ".join(f"{name}={_text(value)}" for name, value in variant.items())


def _grid(study: str, notebooks: Sequence[Notebook], varied: Settings) -> list[Settings]:
    own = {name: values for name, values in varied.items() if any(name in n.defaults for n in notebooks)}
    if len(notebooks) < 2:
        raise InputError(f"--vary compares the tests of a study's cohort, and {study} has none.")
    if not own:
        raise InputError(f"--vary: {study} has no parameter {listing(varied)}. Name the studies to vary.")
    if (count := prod(map(len, own.values()))) > _MOST_VARIANTS:
        raise InputError(f"--vary gives {count} combinations, and the limit is {_MOST_VARIANTS}.")
    return [dict(zip(own, values, strict=True)) for values in product(*own.values())]


def _gathered(name: str, folders: Mapping[Path, Settings]) -> pd.DataFrame:
    """A cohort table of each variant, with a column for each varied name."""
    parts = [
        pd.read_csv(path).assign(
            **{key: _text(value) for key, value in variant.items()}, variant=describe(variant)
        )
        for folder, variant in folders.items()
        if (path := folder / "tables" / f"{name}.csv").is_file()
    ]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    last = {
        *FREQUENCIES,
        "low",
        "high",
        "tested",
        "without_seizures",
    }  # the others keep their released places
    return table[sorted(table, key=last.__contains__)]


def _as_claims(tests: pd.DataFrame) -> pd.DataFrame:
    """For a study that states none, each test is the claim that there is a difference."""
    return tests.assign(
        claim=[f"{row.measure} differs at scale {row.scale} ({row.selection})" for row in tests.itertuples()],
        verdict=(tests["p_max_t"] < ALPHA).map({True: "agrees", False: "not significant"}),
        effect=tests["effect_size"],
    )


def agreement(claims: pd.DataFrame) -> pd.DataFrame:
    groups = claims.assign(agree=claims["verdict"].str.startswith("agrees")).groupby("claim", sort=False)
    return groups.agg(
        variants=("verdict", "size"),
        agree=("agree", "sum"),
        lowest_effect=("effect", "min"),
        highest_effect=("effect", "max"),
        verdicts=(
            "verdict",
            lambda own: "; ".join(f"{text} ({n})" for text, n in own.value_counts().items()),
        ),
    ).reset_index()


def _compare(
    folder: Path, dataset: Dataset, runs: Mapping[Path, Settings], jobs: Sequence[Job], progress: Progress
) -> None:
    out = folder.parents[1]
    study = jobs[0].notebook.study
    record = new_record(study, None, dataset)
    cohorts = {folder_of(run, study, None): variant for run, variant in runs.items()}
    ran = [job.folder for job in jobs if job.patient is None and not job.error]
    done = {path: own for path in ran if (own := read_record(path))}
    record.variants = list(runs.values())
    record.status = "done"
    record.simulated = any(own.simulated for own in done.values())
    record.patients = list(dict.fromkeys(name for own in done.values() for name in own.patients))
    for job in (job for job in jobs if job.error):
        record.failures[f"{job.patient or 'cohort'} with {describe(runs[job.folder.parents[1]])}"] = job.error
    if not done and has_results(folder):
        record.status = "failed"
        record.error = "Every variant failed."
        return note_failure(out, folder, record)
    other = history.other_cohort(folder, dataset.name, record.patients)
    if old := other or (read_record(folder) if record.failures else None):
        progress.say(f"The earlier comparison is kept in {history.keep_cohort(out, folder, old)}")
    with building(out, folder) as (draft, put_in_place):
        _write_comparison(draft, record, {path: cohorts[path] for path in done})
        put_in_place()


def _write_comparison(folder: Path, record: Record, done: Mapping[Path, Settings]) -> None:
    from wbench.plotting.paper import save
    from wbench.report.variants_figure import plot_variants

    tests, claims = (_gathered(name, done) for name in ("wilcoxon", "claims"))
    claims = _as_claims(tests) if "effect" not in claims and "p_max_t" in tests else claims
    tables = {"wilcoxon": (tests, "The tests under each variant. Each variant is corrected on its own.")}
    if "effect" in claims:
        counts = agreement(claims)
        steady = int((counts["verdicts"].str.count(r"\(\d+\)") == 1).sum())
        text = f"Over {len(done)} variants, {steady} of {len(counts)} claims keep one verdict."
        caption = "Each claim's effect under every variant. A filled mark agrees with the claim."
        save(plot_variants(claims), folder / "figures" / "variants", "SIMULATED DATA" * record.simulated)
        record.items = [
            {"kind": "finding", "name": "variants", "text": text},
            {"kind": "figure", "name": "variants", "text": caption},
        ]
        tables |= {
            "agreement": (counts, "How many variants agree with each claim."),
            "claims": (claims, "The claims under each variant."),
        }
    for name, (table, caption) in tables.items():
        if len(table := table.drop(columns="variant", errors="ignore")):
            write_table(folder / "tables" / f"{name}.csv", table, table)
            record.items.append({"kind": "table", "name": name, "text": caption})
    write_record(folder, record)


def run_variants(
    notebooks: Sequence[Notebook],
    dataset: Dataset,
    out: Path,
    *,
    varied: Settings,
    settings: Settings,
    progress: Progress,
    **options: Any,
) -> list[Job]:
    """Each variant has an output folder of its own, and all share the store. Every one is checked first."""
    for name, values in varied.items():
        if (
            not isinstance(values, list)
            or not values
            or name in settings
            or len({*map(repr, values)}) < len(values)
        ):
            raise InputError(
                f"--vary takes a list of different values for a name that is not --set, as in '{name}=[2, 5]'."
            )
    chosen_parameters(notebooks, dataset, settings | {name: values[0] for name, values in varied.items()})
    runs: dict[str, dict[Path, Settings]] = {}
    studies = {n.study: [other for other in notebooks if other.study == n.study] for n in notebooks}
    shared = {
        s: {k: v for k, v in settings.items() if any(k in n.defaults for n in own)}
        for s, own in studies.items()
    }
    for study, own in studies.items():
        if any("close_ups" in notebook.defaults for notebook in own):  # they would not be drawn
            shared[study]["close_ups"] = 0
        grid = _grid(study, own, varied)
        runs[study] = {
            store.variant_folder(out, safe_name(study), digest(variant)[:8]): variant for variant in grid
        }
        for folder, variant in runs[study].items():
            try:
                plan(
                    own,
                    chosen_parameters(own, dataset, shared[study] | variant),
                    dataset,
                    options["patients"],
                    folder,
                    False,
                    options["whole_cohort"],
                    progress.stage,
                )
            except InputError as error:
                raise InputError(f"With {describe(variant)}: {error}") from None
    every = []
    for study, own in studies.items():
        comparison = out / safe_name(study) / store.VARIANTS
        progress.stage(f"Waiting for another run of the variants of {study}")
        with drafts.folder_lock(out, comparison):
            drafts.finish_swaps(comparison.parent, "*")
            jobs = []
            for k, (folder, variant) in enumerate(runs[study].items(), 1):
                progress.say(f"{study} with {describe(variant)}")
                progress.scope = f" in variant {k} of {len(runs[study])}"
                given = shared[study] | variant
                jobs += run_notebooks(own, dataset, folder, settings=given, progress=progress, **options)
            progress.stage(f"Comparing the variants of {study}")
            _compare(comparison, dataset, runs[study], jobs, progress)
        every += jobs
    write_report(out)
    return every
