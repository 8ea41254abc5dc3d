"""Test problems whose Pareto sets are known."""

import contextlib
from os import PathLike
from pathlib import Path

from mmoim.benchmarks import cec, engineering, generated, idmp, niching, polygon, smmop, smooth
from mmoim.benchmarks.base import Benchmark
from mmoim.benchmarks.one_objective import mstsp, nes, tunable
from mmoim.common.validation import fold, look_up, suggests_keywords, unknown
from mmoim.problem import Problem

__all__ = ["SUITES", "Benchmark", "get_problem"]

SUITES: dict[str, tuple[str, ...]] = {
    "cec2019": cec.NAMES_2019,
    "cec2020": cec.NAMES_2020,
    "idmp": idmp.NAMES,
    "polygon": polygon.NAMES,
    "generated": generated.NAMES,
    "re": engineering.NAMES,
    "cec2013": niching.NAMES,
    "cec2026": tunable.NAMES,
    "nes": nes.NAMES,
    "smooth": smooth.NAMES,
    "mstsp": mstsp.NAMES,
    "smmop": smmop.NAMES,
}
_BUILDERS = {
    "cec2019": cec.cec2019,
    "cec2020": cec.cec2020,
    "idmp": idmp.idmp,
    "polygon": polygon.polygon,
    "generated": generated.generated,
    "re": engineering.engineering,
    "cec2013": niching.niching,
    "cec2026": tunable.tunable,
    "nes": nes.nes,
    "smooth": smooth.smooth,
    "mstsp": mstsp.mstsp,
    "smmop": smmop.smmop,
}
# These suites have more problems than they list.
_PATTERNS = {
    "polygon": polygon.PATTERN,
    "generated": generated.PATTERN,
    "cec2026": tunable.PATTERN,
    "smooth": smooth.PATTERN,
}


@suggests_keywords
def get_problem(
    name: str,
    suite: str | None = None,
    *,
    n_var: int | None = None,
    n_obj: int | None = None,
    data: str | PathLike[str] | None = None,
) -> Benchmark:
    """A benchmark by name, ignoring case, `-` and `_`; "suite/name" names the suite too.

    A name that is in two suites means that of CEC 2019. Omni_test and SMMOP take `n_var`; MMF14,
    MMF15 and their variants take `n_var` and `n_obj`. "D5_K3_7" generates instance 7 of a problem
    with 5 variables and 3 Pareto sets. "Polygon_M6_D8" has 6 objectives and 8 variables. CEC 2026,
    MSTSP, and F11 to F20 of CEC 2013 read their files from the folder `data`.
    """
    if not isinstance(name, str):
        raise TypeError(f"the problem must be given by name, got {name!r}")
    if "/" in name and suite is None:
        suite, name = name.split("/", 1)
    suites = list(SUITES) if suite is None else [look_up("suite", suite, SUITES)]
    matches = [(s, known) for s in suites for known in SUITES[s] if fold(known) == fold(name)]
    spelt = name.replace("-", "_")
    matches += [(s, spelt) for s in suites if s in _PATTERNS and _PATTERNS[s].fullmatch(spelt)]
    if not matches:
        kind = "problem" if suite is None else f"{suites[0]} problem"
        raise ValueError(unknown(kind, name, (known for s in suites for known in SUITES[s])))
    suite, name = matches[0]
    problem = _BUILDERS[suite](name, n_var, n_obj)
    for what, wanted, actual in (("n_var", n_var, problem.n_var), ("n_obj", n_obj, problem.n_obj)):
        if wanted not in (None, actual):
            raise ValueError(f"{name} has a fixed {what} of {actual}, got {wanted}")
    if data is not None:
        problem.read_data(Path(data).expanduser())
    return problem


def find_benchmark(stored: Problem) -> Benchmark | None:
    """The benchmark that a stored problem describes, if any."""
    with contextlib.suppress(ValueError):
        found = get_problem(stored.name, n_var=stored.n_var, n_obj=stored.n_obj)
        if found.to_json() == stored.to_json():
            return found
    return None
