"""Reading a study from a TOML file. The built-in studies are such files too."""

import dataclasses
from os import PathLike
from pathlib import Path
from typing import Any

from mmoim.benchmarks import Benchmark, get_problem
from mmoim.common.validation import look_up
from mmoim.files.code import load_object
from mmoim.files.text import checked_table, read_toml
from mmoim.study.plan import Entry, Study

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parent / "built_in").glob("*.toml"))}


def read_study(source: str | PathLike[str]) -> Study:
    """A built-in study by name, or the study in a file."""
    path = Path(source)
    if not path.suffix and not path.is_file():
        path = BUILT_IN[look_up("study", str(source), BUILT_IN)]
    data = checked_table(str(path), read_toml(path), [f.name for f in dataclasses.fields(Study)])
    for key in ("algorithms", "problems"):
        if not isinstance(data.get(key), list):
            raise ValueError(f"{path} needs a list {key} = [...]")
    try:
        data["algorithms"] = [_entry(item, path.parent) for item in data["algorithms"]]
        data["problems"] = [_problem(item) for item in data["problems"]]
        for key in {"references", "data"} & data.keys():
            data[key] = path.parent / data[key]
        return Study(**{"name": path.stem, **data})
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _entry(item: Any, folder: Path) -> Entry:
    keys = ("name", "label", "parameters", "per_problem")
    table = checked_table("an algorithm", {"name": item} if isinstance(item, str) else item, keys)
    name = table.pop("name", None)
    if not isinstance(name, str):
        raise ValueError('every algorithm needs a name, such as name = "mmoim"')
    return Entry(load_object(name, folder) if ":" in name else name, **table)


def _problem(item: Any) -> str | Benchmark:
    if isinstance(item, str):
        return item
    table = checked_table("a problem", item, ("name", "suite", "n_var", "n_obj"))
    return get_problem(table.pop("name", None), **table)
