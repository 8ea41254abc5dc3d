"""mmoim init"""

from pathlib import Path
from typing import Annotated

from typer import Argument

_TEMPLATE = Path(__file__).parent / "template"


def init(
    directory: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """Write an example problem to run and edit."""
    files = {directory / name: _TEMPLATE / f"{name}.txt" for name in ("problem.toml", "model.py")}
    for target in files:
        if target.exists():
            raise ValueError(f"{target} already exists. Choose another directory: mmoim init DIR")
    directory.mkdir(parents=True, exist_ok=True)
    for target, source in files.items():
        target.write_bytes(source.read_bytes())
    print(f"Wrote {' and '.join(map(str, files))}. Next: mmoim check {directory / 'problem.toml'}")
    print('If one evaluation takes seconds or more, set algorithm = "mmoim-gp" and a small budget.')
