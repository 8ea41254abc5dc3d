"""The words of a run's page that a reader may have to look up."""

from mmoim.problem import Problem

_ALWAYS = {
    "set": "A connected family of designs. Different sets are different ways to get a result.",
    "stray": "A design in no set. It may be a near miss, or the first sign of another set.",
    "gap to target": "A design's objectives, less the chosen ones.",
    "held by": "The bounds and constraints on which a design rests.",
}
_ONE_OBJECTIVE = {
    "global": "As good as the best value that was found.",
    "local": "Best only among its neighbours, and so behind the best value.",
    "start": "A random design, from which the search went downhill.",
}
_SEVERAL = {
    "front": "The best trade-offs found. On it, one objective gains only if another loses.",
    "global": "A set that reaches the front.",
    "local, behind": "A set that is best only among its neighbours lies behind the front. Words "
    "such as “12% more cost” say how far, with the other objectives no worse.",
    "dominated": "Another design is as good in every objective, and better in one.",
    "of front": "The share of the front's trade-offs that a set offers.",
    "hypervolume": "The room in objective space that the designs dominate. More is better.",
}
_NOISY = {"±": "One standard error. The bars in the plots are two."}


def glossary(problem: Problem) -> str:
    words = _ALWAYS | (_ONE_OBJECTIVE if problem.n_obj == 1 else _SEVERAL)
    words |= _NOISY if problem.noisy else {}
    items = "".join(f"<dt>{word}</dt><dd>{words[word]}</dd>" for word in sorted(words))
    return f'<section id="words"><h2>Words</h2><dl>{items}</dl></section>'
