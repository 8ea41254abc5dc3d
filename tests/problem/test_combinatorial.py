import itertools

import numpy as np
import pytest

from mmoim import Categorical, Integer, Permutation, Problem, Real, Subset
from mmoim.algorithms.links import links
from mmoim.problem.moves import SIGNS, are_linked, kicked, moves_from

KINDS = [
    Permutation(2),
    Permutation(3, tour=True),
    Permutation(4, tour=True),
    Permutation(6),
    Permutation(7, tour=True),
    Subset(6),
    Subset(6, size=2),
    Subset(6, size=(1, 3)),
    Subset(3, size=3),
]


def space_of(**variables):
    return Problem(variables=variables).space


def legs(tour):
    return {frozenset(leg) for leg in itertools.pairwise([*tour, tour[0]])}


@pytest.mark.parametrize("variable", KINDS, ids=repr)
def test_samples_and_moves_stay_among_the_counted_values(variable):
    space, rng = space_of(v=variable), np.random.default_rng(0)
    every = {x.tobytes() for x in space.every_point()}
    assert len(every) == space.n_points == variable.n_values
    U = space.sample(50, rng)
    kicks = np.array([kicked(variable, x, rng) for x in space.decode(U)])
    others = space.neighbours(U[0], 0)[0], space.hop(U, 0.5, rng), rng.random(U.shape)
    assert not space.invalid(kicks).any()
    assert {x.tobytes() for x in space.decode(np.vstack([U, *others]))} <= every
    assert np.array_equal(space.encode(space.decode(U)), U)


def test_a_tour_is_its_legs():
    space = space_of(v=Permutation(6, tour=True))
    orders = np.array(list(itertools.permutations(range(6))), dtype=float)
    tours = space.snapped(orders)
    assert all(legs(a) == legs(b) for a, b in zip(orders, tours, strict=True))
    assert len(np.unique(tours, axis=0)) == 60


@pytest.mark.parametrize(
    "variable", [Permutation(9), Permutation(9, tour=True), Subset(9)], ids=repr
)
def test_the_features_of_a_move_add_up_to_its_change(variable):
    rng, space = np.random.default_rng(1), space_of(v=variable)
    effects, x = np.append(0, rng.random(99)), space.decode(space.sample(1, rng))[0]

    def total(codes):
        if isinstance(variable, Subset):
            return effects[1:10] @ codes
        items = [*codes.astype(int) + 1, *[0] * (not variable.tour)]
        return sum(effects[10 * min(leg) + max(leg)] for leg in legs(items))

    moves = moves_from(variable, x, rng)
    after = moves.make(np.arange(len(moves.slots)))
    changes = effects[moves.features[moves.slots]] @ SIGNS
    assert changes == pytest.approx([total(codes) - total(x) for codes in after])
    assert are_linked(variable, x, after).all()


def test_an_order_is_linked_to_its_swaps_reversals_and_shifts_alone():
    x, expected = [3, 0, 5, 1, 4, 2], set()
    for i, j in itertools.combinations(range(7), 2):
        head, part, tail = x[:i], x[i:j], x[j:]
        swapped = [part[-1], *part[1:-1], part[0]] if j > i + 1 else part
        forms = [part[::-1], swapped, *(part[k:] + part[:k] for k in range(j - i))]
        expected |= {(*head, *form, *tail) for form in forms}
    every = Permutation(6).every_value()
    assert set(map(tuple, every[are_linked(Permutation(6), np.array(x), every)])) == expected


def test_a_link_changes_one_variable_and_no_category():
    space = space_of(s=Subset(3), n=Integer(0, 5), c=Categorical(["a", "b"]))
    X = np.array(
        [[1, 0, 0, 2, 0], [1, 1, 0, 2, 0], [1, 0, 0, 3, 0], [1, 0, 0, 2, 1], [1, 0, 0, 5, 0]]
    )
    assert sorted(zip(*links(space, X * 1.0), strict=True)) == [(0, 1), (0, 2)]


@pytest.mark.parametrize(
    "items",
    [
        ["a", "b", "c"],
        ["New York", "York", "New"],
        ["a,b", "a", "b"],
        [1, 2.5, 10],
        ["(x", "y)", "=1"],
    ],
)
def test_any_items_are_read_back_from_their_text(items):
    for variable in (Permutation(items), Subset(items)):
        for codes in variable.every_value():
            value = variable.value(codes)
            for form in (value, list(value), variable.text(value), str(value)):
                assert np.array_equal(variable.codes(form), codes)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Permutation("abc"), "a count or a list"),
        (lambda: Permutation({1, 2}), "a count or a list"),
        (lambda: Permutation([1, "1"]), "must differ"),
        (lambda: Permutation(1), "number of items"),
        (lambda: Subset(3, size=4), "size"),
        (lambda: Subset(3, size=(2, 1)), "greatest size"),
        (lambda: Real(0, 1, shape=0), "shape"),
        (lambda: Problem(None, [Permutation(3)]), "needs a name"),
        (lambda: Problem(None, [Real(0, 1, shape=2)]), "needs a name"),
        (lambda: space_of(**{"a": Real(0, 1, shape=2), "a[0]": (0, 1)}), "used twice"),
        (lambda: space_of(v=Permutation(3)).points("X", [[0, 0, 1]]), "each of the 3 items once"),
        (lambda: space_of(v=Permutation(3)).points("X", {"v": (0, 1)}), "each of the 3 items once"),
        (
            lambda: space_of(v=Subset(3, 1)).points("X", {"v": (0, 1)}),
            r"\(0, 1\) is not a choice of 1",
        ),
        (lambda: space_of(v=Subset(3)).points("X", {"v": (7,)}), "v: 7 is not one of"),
        (lambda: space_of(a=Real(0, 1, shape=2)).points("X", {"a": [1]}), r"shape \(2,\)"),
    ],
)
def test_mistakes_are_named(build, words):
    with pytest.raises((TypeError, ValueError), match=words):
        build()
