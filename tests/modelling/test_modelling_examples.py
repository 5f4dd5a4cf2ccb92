"""The examples of models in Python. Each optimum is found again from the data alone, without lsrc."""

import runpy
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import oracle
from scipy.optimize import Bounds, LinearConstraint, milp

import lsrc


def salesman(e, best):
    tours = np.array([(0, *rest) for rest in permutations(range(1, e.n))])
    tour = best[e.x].argmax(axis=1)
    assert sorted(tour) == list(range(e.n))
    assert e.distances[tour, np.roll(tour, -1)].sum() == pytest.approx(best.cost)
    return e.distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()


def graph_colouring(e, best):
    def can_do_with(count):
        colourings = np.indices([count] * e.nodes, np.int8).reshape(e.nodes, -1)
        return (colourings[e.u] != colourings[e.v]).all(axis=0).any()

    colour = best[e.colour]
    assert (colour[e.u] != colour[e.v]).all() and len(set(colour)) == best.cost
    return next(filter(can_do_with, range(1, e.colours + 1)))


def roster(e, best):
    """Day by day, the least cost of the wishes for each late nurse and each count of shifts so far."""
    wishes = e.wishes.to_numpy().tolist()
    costs = {(None, (0,) * len(e.nurses)): 0}
    for day in e.days:
        before, costs = costs, {}
        for ((tired, loads), cost), pair in product(before.items(), permutations(e.nurses, 2)):
            if pair[0] != tired:
                cost += sum(u for n, d, u in wishes if d == day and n in pair)
                state = pair[1], tuple(load + (n in pair) for n, load in zip(e.nurses, loads, strict=True))
                costs[state] = min(cost, costs.get(state, np.inf))
    x = best[e.x]
    assert (x.sum(axis=0) == 1).all() and x.sum(axis=2).max() == 1 and not (x[:, :-1, 1] * x[:, 1:, 0]).any()
    return min(cost + sum((load - 3.5) ** 2 for load in loads) for (_, loads), cost in costs.items())


def portfolio(e, best):
    lots = np.array(list(product(range(4), repeat=e.assets)))
    values = lots @ e.gains - e.aversion * ((lots @ e.covariance) * lots).sum(axis=1)
    affordable = lots @ e.prices <= e.budget
    assert not affordable[values.argmax()], "the budget should matter"
    return values[affordable].max()


def bin_packing(e, best):
    assert (e.weights @ best[e.x] <= e.capacity).all() and (best[e.x].sum(axis=1) == 1).all()
    places = np.array(list(product(range(e.bins), repeat=len(e.weights))))
    loads = e.weights @ np.eye(e.bins)[places]
    return (loads[loads.max(axis=1) <= e.capacity] > 0).sum(axis=1).min()


def labs(e, best):
    return min((np.correlate(s, s, "full")[e.n :] ** 2).sum() for s in product((-1, 1), repeat=e.n))


def sudoku(e, best):
    """HiGHS seeks the solution that is farthest from the answer, and finds the answer itself."""
    row, column, digit = np.indices((9, 9, 9)).reshape(3, -1)
    box = row // 3 * 3 + column // 3
    groups = [9 * a + b for a, b in ((row, column), (row, digit), (column, digit), (box, digit))]
    once = LinearConstraint(np.vstack([np.arange(81)[:, None] == each for each in groups]), 1, 1)
    given, chosen = (1.0 * (grid[row, column] == digit + 1) for grid in (e.clues, best[e.cell]))
    assert milp(chosen, constraints=once, integrality=1, bounds=Bounds(given, 1)).fun == pytest.approx(81)
    return 0


@pytest.mark.parametrize("optimum", [salesman, graph_colouring, roster, portfolio, bin_packing, labs, sudoku])
def test_an_example_prints_its_optimum(optimum, capsys):
    names = runpy.run_path(oracle.ROOT / "examples" / f"{optimum.__name__}.py", run_name="__main__")
    example = SimpleNamespace(**names)
    assert isinstance(example.model, lsrc.Model) and example.best.feasible
    assert example.best.cost == pytest.approx(optimum(example, example.best))
    assert len(capsys.readouterr().out.splitlines()) > 1
