"""Local Structure Reduction on flat arrays.

A step lowers the multiplicity of existing pairs and creates only pairs with its new variable. So a pair
below multiplicity 2 is never stored, and a pair's list of monomials is written once and never updated:
an entry that has gone stale is recognised when the pair is replaced.
"""

from libc.math cimport ceil
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

from .common cimport (
    check_ascending, check_rows, float64s, index_rows, int32s, random_below, require, scramble, spend,
)

import numpy as np

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(const void* address) nogil

cdef enum:
    HEADER = 3  # words before a monomial's variables: its degree, and its coefficient in two
    NONE = -1


cdef struct Pair:
    int32_t low
    int32_t high
    int32_t multiplicity
    int32_t listed  # the length of its list of monomials
    int64_t start  # where that list starts in Reducer.lists


cdef struct Edge:
    int32_t partner
    uint32_t monomial


cdef struct Bucket:
    vector[int32_t] pairs  # may hold pairs that have since moved down
    size_t head
    int64_t live


cdef class Ranking:
    """The pairs of multiplicity 2 or more, found by their variables and by percentile."""

    cdef vector[Pair] pairs
    cdef vector[int32_t] slots  # open addressing: indices into `pairs`
    cdef vector[Bucket] buckets  # by multiplicity
    cdef vector[int32_t] multiplicities  # of the buckets with live pairs, ascending
    cdef bint seeded
    cdef uint64_t random

    cdef inline size_t slot(self, int32_t low, int32_t high) noexcept nogil:
        cdef size_t mask = self.slots.size() - 1
        cdef size_t slot = scramble(<uint64_t>low << 32 | high) & mask
        while self.slots[slot] != NONE:
            if self.pairs[self.slots[slot]].low == low and self.pairs[self.slots[slot]].high == high:
                break
            slot = (slot + 1) & mask
        return slot

    cdef int add(self, Pair pair) except -1 nogil:
        cdef size_t i
        if 4 * self.pairs.size() >= self.slots.size():
            self.slots.assign(4 * self.slots.size(), NONE)
            for i in range(self.pairs.size()):
                if self.pairs[i].multiplicity > 1:
                    self.slots[self.slot(self.pairs[i].low, self.pairs[i].high)] = i
        self.slots[self.slot(pair.low, pair.high)] = self.pairs.size()
        self.pairs.push_back(pair)
        if pair.multiplicity >= <int64_t>self.buckets.size():
            self.buckets.resize(pair.multiplicity + 1)
        return self.enter(self.pairs.size() - 1)

    cdef inline int enter(self, int32_t index) except -1 nogil:
        cdef int32_t multiplicity = self.pairs[index].multiplicity
        cdef Bucket* bucket = &self.buckets[multiplicity]
        if bucket.live == 0:
            self.multiplicities.insert(
                lower_bound(self.multiplicities.begin(), self.multiplicities.end(), multiplicity), multiplicity
            )
            bucket.pairs.clear()
            bucket.head = 0
        bucket.live += 1
        bucket.pairs.push_back(index)
        return 0

    cdef inline int lower(self, int32_t a, int32_t b, int32_t amount) except -1 nogil:
        cdef int32_t index = self.slots[self.slot(min(a, b), max(a, b))]
        if index == NONE or self.pairs[index].multiplicity < 2:
            return 0
        cdef int32_t multiplicity = self.pairs[index].multiplicity
        self.buckets[multiplicity].live -= 1
        if self.buckets[multiplicity].live == 0:
            self.multiplicities.erase(
                lower_bound(self.multiplicities.begin(), self.multiplicities.end(), multiplicity)
            )
        self.pairs[index].multiplicity -= amount
        return self.enter(index) if multiplicity - amount > 1 else 0

    cdef Pair choose(self, double q) noexcept nogil:
        """Of the pairs at percentile q, the one that has waited longest, or with a seed any one."""
        cdef int64_t rank = max(1, <int64_t>ceil(q * self.multiplicities.size()))
        cdef int32_t multiplicity = self.multiplicities[rank - 1], index
        cdef Bucket* bucket = &self.buckets[multiplicity]
        cdef size_t place
        while True:
            place = bucket.head
            if self.seeded:
                place += random_below(&self.random, bucket.pairs.size() - bucket.head)
            index = bucket.pairs[place]
            bucket.pairs[place] = bucket.pairs[bucket.head]
            bucket.head += 1
            if self.pairs[index].multiplicity == multiplicity:
                return self.pairs[index]


cdef class Reducer:
    cdef Ranking ranking
    cdef int32_t[::1] words  # the monomials, each with its header: a visit costs one cache miss
    cdef vector[uint32_t] lists  # for each pair, the monomials that held it when it was created
    cdef int32_t variables, target
    cdef bint quadratic  # whether quadratic monomials count towards multiplicities
    cdef int64_t work
    # The star of edges at one variable, while it is counted. `tally` is zero between uses.
    cdef vector[Edge] edges
    cdef vector[int32_t] tally, lost, partners
    cdef vector[int64_t] cursors
    # The steps.
    cdef vector[int32_t] replaced
    cdef vector[double] positive, negative

    cdef inline int add_edge(self, int32_t partner, uint32_t monomial) except -1 nogil:
        self.tally[partner] += 1
        self.edges.push_back(Edge(partner, monomial))
        return 0

    cdef int rank_star(self, int32_t centre) except -1 nogil:
        """Turn the counted edges at `centre` into ranked pairs with their lists."""
        cdef int64_t size = self.lists.size()
        cdef int32_t partner, count
        cdef Edge edge
        for partner in self.partners:
            count = self.tally[partner]
            self.tally[partner] = 0
            self.cursors[partner] = size if count > 1 else NONE
            if count > 1:
                self.ranking.add(Pair(min(centre, partner), max(centre, partner), count, count, size))
                size += count
        self.lists.resize(size)
        for edge in self.edges:
            if self.cursors[edge.partner] != NONE:
                self.lists[self.cursors[edge.partner]] = edge.monomial
                self.cursors[edge.partner] += 1
        spend(&self.work, 4 * self.edges.size() + 1)
        self.edges.clear()
        self.partners.clear()
        return 0

    cdef int build_multigraph(
        self, const int64_t[::1] offsets, const int32_t[::1] literals, int64_t longest
    ) except -1 nogil:
        cdef vector[int64_t] starts
        cdef vector[int32_t] rows
        cdef int64_t i, j, row
        cdef int32_t centre
        index_rows(offsets, literals, self.variables, 2 if self.quadratic else self.target + 1, longest, starts, rows)
        for centre in range(self.variables):
            if starts[centre + 1] - starts[centre] < 2:
                continue
            for i in range(starts[centre], starts[centre + 1]):
                row = rows[i]
                j = offsets[row + 1] - 1
                while literals[j] != centre:
                    if self.tally[literals[j]] == 0:
                        self.partners.push_back(literals[j])
                    self.add_edge(literals[j], offsets[row] + HEADER * row)
                    j -= 1
            self.rank_star(centre)
        return 0

    cdef inline int32_t new_variable(self, int32_t a, int32_t b) except -1 nogil:
        self.replaced.push_back(a)
        self.replaced.push_back(b)
        self.positive.push_back(0)
        self.negative.push_back(0)
        self.variables += 1
        return self.variables - 1

    cdef inline void charge(self, const int32_t* header) noexcept nogil:
        """Add a rewritten monomial's coefficient to what the latest step's penalty must outweigh."""
        cdef double coefficient
        memcpy(&coefficient, header + 1, sizeof(double))
        self.positive[self.positive.size() - 1] += max(coefficient, 0.0)
        self.negative[self.negative.size() - 1] += max(-coefficient, 0.0)

    cdef inline int rewrite(self, uint32_t monomial, int32_t a, int32_t b, int32_t y) except -1 nogil:
        cdef int32_t* header = &self.words[monomial]
        cdef int32_t* variables = header + HEADER
        cdef int32_t degree = header[0], found = 0, kept = 0, i, j
        for i in range(degree):
            found += (variables[i] == a) | (variables[i] == b)
        if found < 2 or degree <= self.target:
            return 0
        for i in range(degree):
            variables[kept] = variables[i]
            kept += (variables[i] != a) & (variables[i] != b)
        variables[kept] = y  # the highest so far, so the monomial stays sorted
        header[0] = degree - 1
        self.charge(header)
        for i in range(kept):
            if self.lost[variables[i]] == 0:
                self.partners.push_back(variables[i])
            self.lost[variables[i]] += 1
            if self.quadratic or degree - 1 > self.target:
                self.add_edge(variables[i], monomial)
            else:  # it has reached the target and leaves the multigraph
                for j in range(i):
                    self.ranking.lower(variables[j], variables[i], 1)
        return 0

    cdef int replace(self, Pair pair) except -1 nogil:
        cdef int32_t y = self.new_variable(pair.low, pair.high), partner
        cdef int64_t i, stop = pair.start + pair.listed
        self.tally.push_back(0)
        self.lost.push_back(0)
        self.cursors.push_back(0)
        self.ranking.lower(pair.low, pair.high, pair.multiplicity)
        for i in range(pair.start, stop):
            prefetch(&self.words[self.lists[min(i + 12, stop - 1)]])
            self.rewrite(self.lists[i], pair.low, pair.high, y)
        for partner in self.partners:
            self.ranking.lower(partner, pair.low, self.lost[partner])
            self.ranking.lower(partner, pair.high, self.lost[partner])
            self.lost[partner] = 0
        spend(&self.work, pair.listed)
        return self.rank_star(y)

    cdef int reduce_alone(self, int32_t* header) except -1 nogil:
        """Stage 2. The monomial is a queue, two out and one in, which builds a balanced tree."""
        cdef int32_t* variables = header + HEADER
        cdef int32_t size = header[0], head = 0, i
        cdef vector[int32_t] queue
        if size <= self.target:
            return 0
        queue.reserve(2 * size)
        queue.assign(variables, variables + size)
        for i in range(size - self.target):
            queue.push_back(self.new_variable(queue[head], queue[head + 1]))
            self.charge(header)
            head += 2
        header[0] = self.target
        memcpy(variables, &queue[head], self.target * sizeof(int32_t))
        return spend(&self.work, 8 * size)

    cdef void load(
        self, const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients
    ) noexcept nogil:
        cdef int64_t row, i
        cdef int32_t* header
        for row in range(coefficients.shape[0]):
            header = &self.words[offsets[row] + HEADER * row]
            header[0] = offsets[row + 1] - offsets[row]
            memcpy(header + 1, &coefficients[row], sizeof(double))
            for i in range(header[0]):
                header[HEADER + i] = literals[offsets[row] + i]

    cdef tuple rows(self, const int64_t[::1] original):
        cdef int64_t row, i, count = original.shape[0] - 1
        cdef const int32_t* header
        arrays = np.zeros(count + 1, np.int64), np.empty(original[count], np.int32)
        cdef int64_t[::1] offsets = arrays[0]
        cdef int32_t[::1] literals = arrays[1]
        with nogil:
            for row in range(count):
                header = &self.words[original[row] + HEADER * row]
                offsets[row + 1] = offsets[row] + header[0]
                for i in range(header[0]):
                    literals[offsets[row] + i] = header[HEADER + i]
        return arrays[0], arrays[1][: offsets[count]]


def reduce(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients, int64_t variables,
    *, int64_t degree, double q, int64_t longest, seed, bint quadratic, int64_t least, bint finish,
):
    cdef int64_t row, count = coefficients.shape[0]
    cdef Reducer reducer = Reducer()
    cdef Ranking ranking = Ranking()
    check_rows(offsets, literals, count, variables, False)
    check_ascending(offsets, literals)
    require(degree >= 2 and 0 <= q <= 1, "the degree must be at least 2, and q between 0 and 1")
    require(variables + literals.shape[0] + HEADER * count < 1 << 31, "the polynomial is too large")
    ranking.slots.assign(1024, NONE)
    ranking.seeded, ranking.random = seed is not None, (seed or 0) % 2**64
    reducer.ranking, reducer.variables, reducer.target = ranking, variables, min(degree, 1 << 30)
    reducer.quadratic = quadratic and degree == 2
    reducer.words = np.empty(literals.shape[0] + HEADER * count, np.int32)
    with nogil:
        reducer.tally.resize(variables)
        reducer.lost.resize(variables)
        reducer.cursors.resize(variables)
        reducer.load(offsets, literals, coefficients)
        reducer.build_multigraph(offsets, literals, longest)
        while not ranking.multiplicities.empty() and ranking.multiplicities.back() >= least:
            reducer.replace(ranking.choose(q))
        shared = reducer.positive.size()
        for row in range(count if finish else 0):
            reducer.reduce_alone(&reducer.words[offsets[row] + HEADER * row])
    pairs = int32s(reducer.replaced).reshape(-1, 2)
    return *reducer.rows(offsets), pairs, float64s(reducer.positive), float64s(reducer.negative), shared
