"""Choose a *part*: a few variables that can move together while the rest are held.

In a model with constraints, most sets of variables have no other feasible state than their present one. So a
part is grown by variables that are *movable*: each row that such a variable's flip would break can be mended
by those already picked. Among them it prefers a low *key*, which is the cost of the flip plus some noise.

Only the rows and products around the picked variables are visited, so the work does not grow with the model.
"""

import math
from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from ..analysis.float_rows import FloatRows
from ..ir import Pubo, Sat
from ..ir.rows import offsets_of, ranges
from ..kernels.arrays import Floats, Mask, Offsets
from .incumbent import Incumbent
from .search_problem import integers_in

_NOISE = 0.5  # of a key, in standard deviations of the flips' costs
_NOISE_IN_MENDING = 3.0
_MOST_UNBLOCKERS = 4  # that are picked for one variable which is not movable
_SHARE_FOR_MENDING = 1 / 2  # of a part
_SHARE_FOR_CLAUSES = 1 / 4
_SHARE_FOR_INTEGER = 1 / 3
_ONES_AS_IN_STATE = 0.8  # the least share of ones in a part, over their share in the whole state
_MOST_NEIGHBOURS = 64  # that are taken from one row, and from the cost of one variable


class _Effects(NamedTuple):
    """What flips add to the sums of rows. An entry has its variable's place among the candidates."""

    places: Offsets
    rows: Offsets
    changes: Floats


class Picker:
    """The index of a module's rows by variable, and the order in which the variables were last in a part."""

    def __init__(self, module: Sat | Pubo, rows: FloatRows, random: np.random.Generator) -> None:
        count = len(module.variables)
        terms = rows.terms
        self.rows = rows
        self.random = random
        self.variables = terms.variables.astype(np.int64)
        self.uses = np.argsort(self.variables, kind="stable")
        """The positions of the literals, variable after variable, and for each row after row."""
        self.use_starts = offsets_of(np.bincount(self.variables, minlength=count))
        self.product_of_literal = terms.spread(np.arange(len(terms)))
        integers = integers_in(module)
        self.bits_of_integer = {bit: bits for bits in integers.bits.tuples() for bit in bits}
        self.waiting = OrderedDict.fromkeys(random.permutation(count).tolist())
        # For each row, what the picked variables can take from its sum and add to it. It is 0 between parts.
        self.fall = np.zeros(len(rows))
        self.rise = np.zeros(len(rows))

    def pick(self, incumbent: Incumbent, size: int) -> Offsets:
        """The variables of the next part, in order."""
        if size >= len(self.waiting):
            return np.arange(len(self.waiting))
        part = _Part(self, incumbent, size)
        try:
            part.mend_rows()
            part.cover_false_clauses()
            part.fill()
        finally:
            self.fall[part.effects.rows] = 0
            self.rise[part.effects.rows] = 0
        return np.sort(part.picked)

    def some(self, values: Offsets, most: int) -> Offsets:
        """At most so many of the values, which are drawn at random if there are more."""
        if len(values) <= most:
            return values
        return values[self.random.choice(len(values), most, replace=False)]

    def members(self, row: int) -> Offsets:
        """The row's variables, or some of a long row's."""
        first, last = self.rows.terms.offsets[self.rows.starts[row : row + 2]]
        return self.some(self.variables[first:last], _MOST_NEIGHBOURS)


class _Part:
    """One part as it grows. Its *candidates* are the variables whose flips have been looked at."""

    def __init__(self, picker: Picker, incumbent: Incumbent, size: int) -> None:
        self._picker = picker
        self._incumbent = incumbent
        self._size = size
        self.picked: list[int] = []
        self._places: dict[int, int] = {}
        self._seen_rows: set[int] = set()
        self._candidates = np.empty(0, np.int64)
        self._flip_costs = np.empty(0)
        self._noises = np.empty(0)
        self._is_open = np.empty(0, bool)
        self.effects = _Effects(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    def mend_rows(self) -> None:
        """For broken rows in turn, force a variable whose flip brings the row nearer to holding."""
        picker = self._picker
        for row in picker.random.permutation(picker.some(self._incumbent.broken_rows, self._size)).tolist():
            if len(self.picked) >= _SHARE_FOR_MENDING * self._size:
                break
            self._consider(picker.members(row))
            is_too_low = self._incumbent.sums[row] < picker.rows.lows[row]
            menders = self._helpers(row, 1 if is_too_low else -1)
            if len(menders):
                self._force(int(menders[self._keys(_NOISE_IN_MENDING)[menders].argmin()]))

    def cover_false_clauses(self) -> None:
        """Pick a variable of each of some soft clauses that are false."""
        picker = self._picker
        offsets = picker.rows.terms.offsets
        room = min(math.ceil(_SHARE_FOR_CLAUSES * self._size), self._size - len(self.picked))
        for product in picker.some(self._incumbent.false_clauses, room).tolist():
            members = picker.some(picker.variables[offsets[product] : offsets[product + 1]], _MOST_NEIGHBOURS)
            self._consider(members)
            places = np.array([self._places[v] for v in members.tolist()], np.int64)
            places = places[self._is_open[places]]
            if len(places):
                self._force(int(places[self._keys(_NOISE)[places].argmin()]))

    def fill(self) -> None:
        """Add the movable candidate of the least key, again and again.

        Rows that choose one of many can move only if the part has several of the chosen, so it is kept
        supplied with ones.
        """
        state = self._incumbent.state
        least_ones = max(1 / math.sqrt(self._size), _ONES_AS_IN_STATE * self._incumbent.share_of_ones)
        while len(self.picked) < self._size:
            if not self.picked or not self._is_open.any():
                self._force(self._longest_waiting())
                continue
            is_wanted = self._is_open
            lacks_ones = state[self.picked].mean() < least_ones
            if lacks_ones and (is_wanted & (state[self._candidates] == 1)).any():
                is_wanted = is_wanted & (state[self._candidates] == 1)
            is_movable = is_wanted.copy()
            is_movable[self.effects.places[self._are_blocked()]] = False
            choices = np.flatnonzero(is_movable if is_movable.any() else is_wanted)
            choice = int(choices[self._keys(_NOISE)[choices].argmin()])
            if is_movable[choice]:
                self._take(choice)
            else:
                self._force(choice)

    def _longest_waiting(self) -> int:
        variable = next(iter(self._picker.waiting))  # which is not picked, since those have gone to the end
        self._consider(np.array([variable]))
        return self._places[variable]

    def _keys(self, noise: float) -> Floats:
        return np.asarray(self._flip_costs / (self._flip_costs.std() or 1) + noise * self._noises)

    def _are_blocked(self) -> Mask:
        """Which effects would break their row, or break it further, whatever the picked variables do."""
        picker = self._picker
        _, rows, changes = self.effects
        sums = self._incumbent.sums[rows]
        is_too_high = changes + picker.fall[rows] > np.maximum(picker.rows.highs[rows] - sums, 0)
        is_too_low = changes + picker.rise[rows] < np.minimum(picker.rows.lows[rows] - sums, 0)
        return np.where(changes > 0, is_too_high, is_too_low)

    def _helpers(self, row: int, direction: float) -> Offsets:
        """The open candidates whose flips move the row's sum that way."""
        places, rows, changes = self.effects
        return np.asarray(places[(rows == row) & (changes * direction > 0) & self._is_open[places]])

    def _force(self, place: int) -> None:
        """Pick a candidate, and a few that unblock its rows and then their own."""
        forced = [place]
        self._take(place)
        while len(forced) <= _MOST_UNBLOCKERS and len(self.picked) < self._size:
            places, rows, changes = self.effects
            is_forced = np.zeros(len(self._candidates), bool)
            is_forced[forced] = True
            blocks = np.flatnonzero(self._are_blocked() & is_forced[places])
            options = (self._helpers(rows[each], -changes[each]) for each in blocks.tolist())
            helpers = next((each for each in options if len(each)), None)
            if helpers is None:
                break
            forced.append(int(helpers[self._keys(_NOISE)[helpers].argmin()]))
            self._take(forced[-1])

    def _take(self, place: int) -> None:
        """Pick a candidate. An integer can move only by several bits, so some more of its own come too."""
        variable = int(self._candidates[place])
        bits = self._picker.bits_of_integer.get(variable)
        if bits is None:
            self._take_bit(variable)
            return
        most = max(1, int(_SHARE_FOR_INTEGER * self._size))
        nearest = sorted(bits, key=lambda bit: abs(bits.index(bit) - bits.index(variable)))[:most]
        self._consider(np.array(nearest))
        for bit in nearest:
            if self._is_open[self._places[bit]] and len(self.picked) < self._size:
                self._take_bit(bit)

    def _take_bit(self, variable: int) -> None:
        picker = self._picker
        place = self._places[variable]
        self.picked.append(variable)
        self._is_open[place] = False
        picker.waiting.move_to_end(variable)
        is_own = self.effects.places == place
        rows = self.effects.rows[is_own]
        picker.fall[rows] += np.minimum(self.effects.changes[is_own], 0)
        picker.rise[rows] += np.maximum(self.effects.changes[is_own], 0)
        self._consider(self._neighbours(variable))

    def _neighbours(self, variable: int) -> Offsets:
        """The variables that share a row or a product of the cost with it."""
        picker = self._picker
        terms = picker.rows.terms
        products = picker.product_of_literal[picker.uses[slice(*picker.use_starts[variable : variable + 2])]]
        rows = picker.rows.row_indices[products]
        of_cost = picker.some(products[rows == 0], _MOST_NEIGHBOURS)
        firsts = terms.offsets[of_cost]
        neighbours = [picker.variables[ranges(firsts, terms.offsets[of_cost + 1] - firsts)]]
        for row in picker.some(rows[rows > 0], _MOST_NEIGHBOURS).tolist():
            if row not in self._seen_rows:
                self._seen_rows.add(row)
                neighbours.append(picker.members(row))
        return np.concatenate(neighbours)

    def _consider(self, variables: Offsets) -> None:
        """Make candidates of the variables, and work out what each one's flip does."""
        new = np.array([v for v in dict.fromkeys(variables.tolist()) if v not in self._places], np.int64)
        if not len(new):
            return
        first = len(self._candidates)
        self._places.update(zip(new.tolist(), range(first, first + len(new)), strict=True))
        found = _effects_of(new, self._picker, self._incumbent)
        is_cost = found.rows == 0
        flip_costs = np.bincount(found.places[is_cost], found.changes[is_cost], len(new))
        self._candidates = np.append(self._candidates, new)
        self._flip_costs = np.append(self._flip_costs, flip_costs)
        self._noises = np.append(self._noises, self._picker.random.normal(size=len(new)))
        self._is_open = np.append(self._is_open, np.ones(len(new), bool))
        self.effects = _Effects(
            np.append(self.effects.places, first + found.places[~is_cost]),
            np.append(self.effects.rows, found.rows[~is_cost]),
            np.append(self.effects.changes, found.changes[~is_cost]),
        )


def _effects_of(variables: Offsets, picker: Picker, incumbent: Incumbent) -> _Effects:
    """A flip changes a product only if all its other literals are true."""
    terms = picker.rows.terms
    counts = picker.use_starts[variables + 1] - picker.use_starts[variables]
    uses = picker.uses[ranges(picker.use_starts[variables], counts)]
    places = np.repeat(np.arange(len(variables)), counts)
    products = picker.product_of_literal[uses]
    is_false = incumbent.state[variables][places] == (terms.literals[uses] < 0)
    matters = incumbent.false_counts[products] == is_false
    changes = (np.where(is_false, 1, -1) * terms.coefficients[products])[matters]
    cells = places[matters] * len(picker.rows) + picker.rows.row_indices[products[matters]]
    distinct, which = np.unique(cells, return_inverse=True)
    return _Effects(*np.divmod(distinct, len(picker.rows)), np.bincount(which, changes).astype(np.float64))
