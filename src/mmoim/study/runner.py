"""Running a study: only what is not stored yet, with each run stored as it finishes."""

import contextlib
import hashlib
import time
from collections import deque
from os import PathLike
from pathlib import Path
from typing import Any

from mmoim.analysis.scoring import Reference, reference_sets, score, scored_points
from mmoim.benchmarks import Benchmark
from mmoim.common.arrays import Floats
from mmoim.common.errors import describe
from mmoim.common.validation import suggests_keywords
from mmoim.evaluation.backends import Backend, Lost
from mmoim.evaluation.processes import usable_cores
from mmoim.report.progress import progress_bar
from mmoim.run.minimize import minimize
from mmoim.storage.study_store import Store
from mmoim.study.outcome import Outcome, load_study
from mmoim.study.plan import Cell, Study
from mmoim.study.published import papers_hv
from mmoim.study.study_file import read_study


@suggests_keywords
def run_study(
    study: Study | str | PathLike[str],
    directory: str | PathLike[str],
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Outcome:
    """Run what `directory` does not hold yet. A run that fails is recorded, and tried again later.

    Args:
        study: A `Study`, the name of a built-in one, or a study file.
        workers: The number of local processes; by default, one per core.
        executor: Any `concurrent.futures` executor, or a Dask client, in their place.
    """
    study = study if isinstance(study, Study) else read_study(study)
    folder = None if study.references is None else Path(study.references)
    references = {row: reference_sets(problem, folder) for row, problem in study.rows().items()}
    digests = {row: _digest(reference) for row, reference in references.items()}
    cells, seeds = list(study.cells()), study.seed_list()
    if workers is None and executor is None:
        workers = usable_cores()
    with (
        contextlib.closing(Backend(_run_one, workers, executor)) as backend,
        contextlib.closing(Store(Path(directory).expanduser(), write=True)) as store,
    ):
        finished = store.finished()
        runnable = {cell.setup: cell for cell in cells if not cell.refusal}
        jobs: deque[tuple[Cell, int]] = deque()
        for seed in seeds:  # seed by seed, so that a study cut short has every cell begun
            for setup, cell in runnable.items():
                if (setup, seed) not in finished:
                    jobs.append((cell, seed))
                elif finished[setup, seed] != digests[cell.row]:
                    scores = _scores(
                        cell.problem, *store.solutions((setup, seed)), references[cell.row]
                    )
                    store.rescore((setup, seed), digests[cell.row], scores)
        store.set_meta(layout=_layout(study, cells))
        total, failed = len(runnable) * len(seeds), 0
        done = total - len(jobs)
        with progress_bar("Runs", progress) as show:
            show(done, failed, total)
            for (cell, seed), answer in backend.run(
                jobs, lambda job: (*job, references[job[0].row])
            ):
                if isinstance(answer, Lost):
                    store.save_failure((cell.setup, seed), answer.reason)
                    failed += 1
                else:
                    seconds, X, F, scores = answer
                    store.save((cell.setup, seed), seconds, X, F, digests[cell.row], scores)
                done += 1
                show(done, failed, total)
    return load_study(directory)


def _run_one(
    job: tuple[Cell, int, Reference],
) -> tuple[float, Floats, Floats, dict[str, float]] | Lost:
    cell, seed, reference = job
    start = time.perf_counter()
    try:
        result = minimize(
            cell.problem,
            algorithm=cell.algorithm,
            size=cell.size,
            budget=cell.budget,
            tolerance=cell.tolerance,
            seed=seed,
            progress=False,
        )
        seconds = time.perf_counter() - start
        if result.stop_reason != "interrupted":
            X, F = scored_points(result)
            return seconds, X, F, _scores(cell.problem, X, F, reference)
    except (Exception, SystemExit) as error:
        return Lost(describe(error))
    raise KeyboardInterrupt  # half a run must not be stored as a whole one


def _scores(problem: Benchmark, X: Floats, F: Floats, reference: Reference) -> dict[str, float]:
    scores = score(problem, X, F, reference)
    return scores | ({"papers_hv": papers_hv(F, problem.hv_reference)} if F.shape[1] > 1 else {})


def _digest(reference: Reference) -> str:
    return hashlib.sha256(b"".join(part.tobytes() for part in reference)).hexdigest()[:16]


def _layout(study: Study, cells: list[Cell]) -> dict[str, Any]:
    """What the tables need to know, so that they can be made from the directory alone."""
    return {
        "name": str(study.name),
        "seeds": study.seed_list(),
        "published": study.published,
        "groups": {title: list(labels) for title, labels in study.groups.items()},
        "pictures": list(study.pictures),
        "references": "computed" if study.references is None else "given",
        "cells": [
            {"row": c.row, "label": c.label, "setup": c.setup, "refusal": c.refusal} for c in cells
        ],
    }
