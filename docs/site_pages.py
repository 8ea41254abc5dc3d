"""MkDocs hooks for the pages that only the site has: its home, the reference and the gallery."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

import mmoim

ROOT = Path(__file__).parent.parent


def _home():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    return text.replace("](docs/", "](").replace("[MIT](LICENSE)", "MIT")


def _reference():
    """What the API page names is public, and comes in its order."""
    api = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    parts = ["# Functions and classes", "Each argument of the names that the [API](api.md) lists."]
    named = dict.fromkeys(re.findall(r"`(\w+)[`(]", api))
    for one in (getattr(mmoim, name) for name in named if name in mmoim.__all__):
        if not callable(one):
            continue
        has_members = one in (mmoim.Problem, mmoim.Optimizer, mmoim.Result)
        members = [name for name in named if has_members and hasattr(one, name)] or "false"
        options = f"{{members: {members}, inherited_members: {members}}}"
        parts.append(f"::: {one.__module__}.{one.__name__}\n    options: {options}")
    return "\n\n".join(parts)


def _gallery():
    parts = ["# Gallery", "[Examples](examples.md) says what each finds."]
    for path in sorted((ROOT / "examples").glob("*.py")):
        code, picture = path.read_text(encoding="utf-8"), f"images/{path.stem}.png"
        docstring = (tree := ast.parse(code)).body[0]
        parts += [f"## {path.name}", ast.get_docstring(tree)]
        parts += [f"![What {path.name} finds]({picture})"] * (ROOT / "docs" / picture).exists()
        parts.append(
            "\n".join(["```python", *code.splitlines()[docstring.end_lineno + 1 :], "```"])
        )
    for path in sorted((ROOT / "examples").glob("*/problem.toml")):
        parts += [f"## {path.parent.name}", f"```toml\n{path.read_text(encoding='utf-8')}```"]
    return "\n\n".join(parts)


def on_files(files, config):
    for name, page in (("index", _home), ("reference", _reference), ("gallery", _gallery)):
        files.append(File.generated(config, f"{name}.md", content=page()))
    return files


def on_page_markdown(markdown, **_):
    """The site has no folder of examples to link to."""
    return re.sub(r"\]\(\.\./examples/?(\w*)\)", r"](gallery.md#\1)", markdown).replace("#)", ")")
