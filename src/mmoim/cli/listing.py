"""mmoim list"""

import textwrap

from mmoim.cli.shared import AsJson, print_json


def listing(as_json: AsJson = False) -> None:
    """List the algorithms, benchmarks and studies."""
    from mmoim.algorithms import ALGORITHMS, DEFAULT
    from mmoim.benchmarks import SUITES, get_problem
    from mmoim.study.study_file import BUILT_IN

    problems = [get_problem(name, suite) for suite, names in SUITES.items() for name in names]
    if as_json:
        fields = ("suite", "n_var", "n_obj", "size", "budget", "has_local_sets")
        print_json(
            {
                "algorithms": [
                    {
                        "name": name,
                        "parameters": kind().parameters(),
                        "features": sorted(kind.features),
                    }
                    for name, kind in ALGORITHMS.items()
                ],
                "problems": [
                    {"name": p.short_name, **{f: getattr(p, f) for f in fields}} for p in problems
                ],
                "studies": list(BUILT_IN),
            }
        )
        return
    sections = {
        "Algorithms": [name + " (default)" * (name == DEFAULT) for name in ALGORITHMS],
        **{
            f"Problems of {suite}": [
                p.short_name + "*" * p.has_local_sets for p in problems if p.suite == suite
            ]
            for suite in SUITES
        },
        "Studies": list(BUILT_IN),
    }
    for title, names in sections.items():
        lines = textwrap.wrap(", ".join(names), 78, break_on_hyphens=False)
        print(title, *lines, sep="\n  ", end="\n\n")
    print("* The reference includes local sets: run with --tolerance 0.5.")
    print("Any generated problem can be named: D8_K4_2 has 8 variables and 4 sets, instance 2.")
    print("So can any polygon problem: Polygon_M6_D8 has 6 objectives and 8 variables.")
    print("F11 to F20, CEC 2026 and MSTSP need their data files: name their folder with --data.")
