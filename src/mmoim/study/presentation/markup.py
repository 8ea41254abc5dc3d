"""A table as Markdown or LaTeX, with every cell escaped."""

import re
import unicodedata
from collections.abc import Callable

from mmoim.report.display import Display, printable

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "*": "{*}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lamda mu nu xi pi rho sigma tau "
    "phi chi psi omega"
)


def _cells(table: Display, escape: Callable[[str], str], stress: str) -> list[list[str]]:
    return [
        [
            stress % escape(cell) if (i, j) in table.bold else escape(cell)
            for j, cell in enumerate(row)
        ]
        for i, row in enumerate([table.header, *table.rows], -1)
    ]


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))


def to_markdown(table: Display) -> str:
    header, *rows = _cells(table, _markdown, "**%s**")
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return (
        "\n\n".join([_markdown(table.title), "\n".join(lines), *map(_markdown, table.notes)]) + "\n"
    )


def _latex_character(character: str) -> str:
    if character.isascii() or (
        character.isalpha()
        and unicodedata.normalize("NFD", character)[0].isascii()
        and ord(character) < 0x180
    ):
        return _LATEX.get(character, character)
    letter = unicodedata.name(character, "").removeprefix("GREEK SMALL LETTER ").lower()
    if letter in _GREEK.split():
        return f"$\\{letter.replace('lamda', 'lambda')}$"
    return f"{{[}}U+{ord(character):04X}]"  # pdfLaTeX would stop at it


def _latex(text: str) -> str:
    return "".join(map(_latex_character, printable(text)))


def to_latex(table: Display) -> str:
    """A table environment that needs no package but graphicx."""
    header, *rows = (" & ".join(row) + r" \\" for row in _cells(table, _latex, r"\textbf{%s}"))
    lines = [
        r"\begin{table}[p]",
        r"\centering",
        rf"\caption{{{_latex(' '.join([table.title + '.', *table.notes]))}}}",
        r"\scriptsize",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * len(table.header)}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_document(tables: list[Display]) -> str:
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=15mm]{geometry}",
        r"\usepackage{graphicx}",
    ]
    body = [to_latex(table) + r"\clearpage" for table in tables]
    return "\n".join([*preamble, r"\begin{document}", *body, r"\end{document}", ""])
