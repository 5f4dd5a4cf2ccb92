"""Local Structure Reduction on flat arrays.

A step lowers the multiplicity of existing pairs and creates only pairs with its new variable. So a pair
below multiplicity 2 is never stored, and a pair's list of monomials is written once and never updated:
an entry that has gone stale is recognised when the pair is replaced.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

from .common cimport (
    check_ascending, check_rows, float64s, int32s, prefetch, random_below, require, spend,
)

import numpy as np

cdef enum:
    HEADER = 3  # words before a monomial's variables: its degree, and its coefficient in two
    NONE = -1
    SHORT = 4  # variables, which may always be read
    AHEAD = 24  # monomials that are fetched before their turn


cdef struct Pair:
    int32_t low
    int32_t high
    int32_t multiplicity
    int32_t listed  # the length of its list of monomials
    int64_t start  # where that list starts in Reducer.lists


cdef struct Slot:
    uint32_t tag  # from its pair's hash, so that other pairs are passed without being fetched
    int32_t pair


cdef struct Hit:
    int32_t low, high, amount, pair
    uint64_t hashed


cdef struct Edge:
    int32_t partner
    uint32_t monomial


cdef struct Bucket:
    vector[int32_t] pairs  # may hold pairs that have since moved down
    size_t head
    int64_t live


@cython.final
cdef class Ranking:
    """The pairs of multiplicity 2 or more, found by their variables and by percentile."""

    cdef vector[Pair] pairs
    cdef vector[Slot] slots  # open addressing
    cdef vector[Bucket] buckets  # by multiplicity
    cdef vector[int32_t] multiplicities  # of the buckets with live pairs, ascending
    cdef vector[uint8_t] filter  # a byte a slot, with a bit for each pair that has its home there
    cdef vector[Hit] found
    cdef bint seeded
    cdef uint64_t random

    cdef inline uint64_t hashed(self, int32_t low, int32_t high) noexcept nogil:
        cdef uint64_t mixed = (<uint64_t>low << 32 | high) * 0x9E3779B97F4A7C15ULL
        return (mixed ^ mixed >> 32) * 0xC2B2AE3D27D4EB4FULL

    cdef inline Slot* home(self, uint64_t hashed) noexcept nogil:
        return &self.slots[hashed >> 32 & (self.slots.size() - 1)]

    cdef inline Slot* probe(self, uint64_t hashed, Slot* slot) noexcept nogil:
        """From this slot on, the first that is empty or has the tag."""
        while slot.pair != NONE and slot.tag != <uint32_t>hashed:
            slot = &self.slots[(slot + 1 - self.slots.data()) & (self.slots.size() - 1)]
        return slot

    cdef inline Slot* slot(self, int32_t low, int32_t high) noexcept nogil:
        cdef uint64_t hashed = self.hashed(low, high)
        cdef Slot* slot = self.probe(hashed, self.home(hashed))
        while slot.pair != NONE and (self.pairs[slot.pair].low != low or self.pairs[slot.pair].high != high):
            slot = self.probe(hashed, &self.slots[(slot + 1 - self.slots.data()) & (self.slots.size() - 1)])
        return slot

    cdef inline void place(self, Pair* pair, int32_t index) noexcept nogil:
        cdef uint64_t hashed = self.hashed(pair.low, pair.high)
        self.slot(pair.low, pair.high)[0] = Slot(hashed, index)
        self.filter.data()[self.home(hashed) - self.slots.data()] |= 1 << (hashed >> 29 & 7)

    cdef int add(self, Pair pair) except -1 nogil:
        cdef size_t i
        if 5 * self.pairs.size() >= 3 * self.slots.size():
            self.slots.assign(4 * self.slots.size(), Slot(0, NONE))
            self.filter.assign(self.slots.size(), 0)
            for i in range(self.pairs.size()):
                if self.pairs[i].multiplicity > 1:
                    self.place(&self.pairs[i], i)
        self.place(&pair, self.pairs.size())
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
        return self.demote(self.slot(min(a, b), max(a, b)).pair, amount)

    cdef inline int demote(self, int32_t index, int32_t amount) except -1 nogil:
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

    cdef int lower_all(self, const int32_t* partners, size_t count, const int32_t* amounts, int32_t a, int32_t b) except -1 nogil:
        """The pairs of each partner with a, and then with b. Each loop fetches ahead what the next one reads."""
        cdef size_t i, side, hits = 0, mask = self.slots.size() - 1
        cdef int32_t centre, index
        cdef Hit hit
        self.found.resize(max(self.found.size(), 2 * count + 1))
        cdef Hit* found = self.found.data()
        cdef const uint8_t* filter = self.filter.data()
        for side in range(2):
            centre = b if side else a
            for i in range(count):
                hit = Hit(min(partners[i], centre), max(partners[i], centre), amounts[partners[i]], NONE, 0)
                hit.hashed = self.hashed(hit.low, hit.high)
                found[hits] = hit
                hits += filter[hit.hashed >> 32 & mask] >> (hit.hashed >> 29 & 7) & 1
        for i in range(hits):
            prefetch(self.home(found[i].hashed))
        for i in range(hits):
            found[i].pair = self.probe(found[i].hashed, self.home(found[i].hashed)).pair
            prefetch(self.pairs.data() + found[i].pair)
        for i in range(hits):
            hit, index = found[i], found[i].pair
            if index != NONE and (self.pairs[index].low != hit.low or self.pairs[index].high != hit.high):
                index = self.slot(hit.low, hit.high).pair
            self.demote(index, hit.amount)
        return 0

    cdef Pair choose(self, double q) noexcept nogil:
        """Of the pairs at percentile q, the one that has waited longest, or with a seed any one."""
        cdef int64_t rank = 1 + <int64_t>(q * (self.multiplicities.size() - 1))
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


cdef struct Star:
    # The edges at one variable, while they are counted. Callers hold it by value, so it stays in registers.
    Edge* edges
    int32_t* partners  # the distinct ends of those edges
    int32_t* tally  # by variable: its edges; zero between uses
    size_t edge_count
    size_t partner_count


cdef inline void add_edge(Star* star, int32_t partner, uint32_t monomial) noexcept nogil:
    star.partners[star.partner_count] = partner  # kept only if new: a branch here could not be predicted
    star.partner_count += star.tally[partner] == 0
    star.tally[partner] += 1
    star.edges[star.edge_count] = Edge(partner, monomial)
    star.edge_count += 1


cdef inline int32_t substitute(int32_t* header, int32_t a, int32_t b, int32_t y) noexcept nogil:
    """Put y for a and b, and return how many other variables there are. As y is the highest, it goes last."""
    cdef int32_t* variables = header + HEADER
    cdef int32_t i, kept = 0
    for i in range(header[0]):
        variables[kept] = variables[i]
        kept += (variables[i] != a) & (variables[i] != b)
    variables[kept] = y
    header[0] = kept + 1
    return kept


cdef struct Sums:
    # Of the coefficients that a step rewrites, which its penalty must outweigh.
    double positive
    double negative


cdef inline void add_coefficient(Sums* sums, const int32_t* header) noexcept nogil:
    cdef double coefficient
    memcpy(&coefficient, header + 1, sizeof(double))
    cdef double half = 0.5 * fabs(coefficient)
    sums.positive += half + 0.5 * coefficient
    sums.negative += half - 0.5 * coefficient


@cython.final
cdef class Reducer:
    cdef Ranking ranking
    cdef int32_t[::1] words  # the monomials, each with its header: a visit costs one cache miss
    cdef uint32_t[::1] lists  # for each pair, the monomials that held it when it was created; 0 is a bin
    cdef vector[uint64_t] finished  # a bit for every fourth word: whether a monomial there is short enough
    cdef int64_t listed, work
    cdef int32_t variables, target
    cdef bint quadratic  # whether quadratic monomials count towards multiplicities
    # The storage of a Star.
    cdef vector[Edge] edges
    cdef vector[int32_t] tally, partners
    cdef vector[int64_t] cursors
    # The steps.
    cdef vector[int32_t] replaced
    cdef vector[double] positive, negative

    cdef int open_star(self, Star* star, size_t most_edges) except -1 nogil:
        if self.edges.size() <= most_edges:
            self.edges.resize(most_edges + 1)
            self.partners.resize(most_edges + 1)
        star[0] = Star(self.edges.data(), self.partners.data(), self.tally.data(), 0, 0)
        return spend(&self.work, 4 * most_edges + 1)

    cdef int rank_star(self, Star star, int32_t centre) except -1 nogil:
        """Turn the counted edges at `centre` into ranked pairs with their lists."""
        cdef int64_t* cursors = self.cursors.data()
        cdef int64_t cursor, first = self.listed
        cdef int32_t partner, count
        cdef size_t i
        for i in range(star.partner_count):
            partner = star.partners[i]
            if star.tally[partner] > 1:
                prefetch(self.ranking.home(self.ranking.hashed(min(centre, partner), max(centre, partner))))
        for i in range(star.partner_count):
            partner = star.partners[i]
            count = star.tally[partner]
            star.tally[partner] = 0
            cursors[partner] = self.listed if count > 1 else 0
            if count > 1:
                self.ranking.add(Pair(min(centre, partner), max(centre, partner), count, count, self.listed))
                self.listed += count
        for i in range(star.edge_count if self.listed > first else 0):
            cursor = cursors[star.edges[i].partner]
            self.lists[cursor] = star.edges[i].monomial
            cursors[star.edges[i].partner] = cursor + 1
        return 0

    cdef int build_multigraph(self, const int64_t[::1] offsets, const int32_t[::1] literals, int64_t longest) except -1:
        """Each edge is found at its lower end, so a monomial is listed at all its variables but the last."""
        cdef vector[int64_t] starts = vector[int64_t](self.variables + 2)
        cdef int64_t i, j, row, shortest = 2 if self.quadratic else self.target + 1, highest = 0
        cdef const int32_t* words = &self.words[0]
        cdef const int32_t* header
        cdef int32_t centre
        cdef Star opened, star
        cdef uint32_t[::1] listed = np.empty(literals.shape[0] + AHEAD, np.uint32)
        with nogil:
            for row in range(offsets.shape[0] - 1):
                if shortest <= offsets[row + 1] - offsets[row] <= longest:
                    for i in range(offsets[row], offsets[row + 1] - 1):
                        starts.data()[literals[i] + 2] += 1
                        self.cursors.data()[literals[i]] += offsets[row + 1] - 1 - i
            for i in range(self.variables):
                starts.data()[i + 2] += starts[i + 1]
                highest = max(highest, self.cursors[i])
            for row in range(offsets.shape[0] - 1):
                if shortest <= offsets[row + 1] - offsets[row] <= longest:
                    for i in range(offsets[row], offsets[row + 1] - 1):
                        listed[starts[literals[i] + 1]] = offsets[row] + HEADER * row
                        starts.data()[literals[i] + 1] += 1
            for i in range(AHEAD):
                listed[starts.back() + i] = 0
            self.open_star(&opened, highest)
            for centre in range(self.variables):
                star = opened
                for i in range(starts[centre], starts[centre + 1]):
                    prefetch(words + listed[i + AHEAD])
                    header = words + listed[i]
                    j = HEADER + header[0] - 1
                    while header[j] != centre:
                        add_edge(&star, header[j], listed[i])
                        j -= 1
                self.rank_star(star, centre)
                spend(&self.work, 4 * star.edge_count + 1)
        return 0

    cdef inline int record(self, int32_t a, int32_t b, Sums sums) except -1 nogil:
        self.replaced.push_back(a)
        self.replaced.push_back(b)
        self.positive.push_back(sums.positive)
        self.negative.push_back(sums.negative)
        self.variables += 1
        return 0

    cdef int64_t drop_stale(self, Pair* pair) noexcept nogil:
        """Keep in a pair's list only the monomials to rewrite, and return their total degree."""
        cdef uint32_t* monomials = &self.lists[pair.start]
        cdef const int32_t* words = &self.words[0]
        cdef const int32_t* header
        cdef int32_t a = pair.low, b = pair.high, last = -1, kept = 0, found, i, j
        cdef int64_t total = 0
        for i in range(pair.listed):
            monomials[last + 1] = monomials[i]
            last += ~self.finished[monomials[i] >> 8] >> (monomials[i] >> 2 & 63) & 1
        for i in range(min(AHEAD, last + 1)):
            prefetch(words + monomials[i])
        for i in range(last + 1):
            prefetch(words + monomials[min(i + AHEAD, last)])
            header, found = words + monomials[i], 0
            for j in range(SHORT):  # a loop of fixed length has no branch to mispredict
                found += ((header[HEADER + j] == a) | (header[HEADER + j] == b)) & (j < header[0])
            for j in range(HEADER + SHORT, HEADER + header[0]):
                found += (header[j] == a) | (header[j] == b)
            found = (found == 2) & (header[0] > self.target)
            monomials[kept] = monomials[i]
            kept += found
            total += found * header[0]
        pair.listed = kept
        return total

    cdef int retire(self, const int32_t* others, int32_t count, Pair pair) except -1 nogil:
        """Take a monomial that has just reached the target degree out of the multigraph."""
        cdef int32_t i, j
        for i in range(count):
            self.ranking.lower(others[i], pair.low, 1)
            self.ranking.lower(others[i], pair.high, 1)
            for j in range(i):
                self.ranking.lower(others[j], others[i], 1)
        return 0

    cdef int replace(self, Pair pair) except -1 nogil:
        """One step of stage 1. Each new edge (k, y) stands for a lost (k, a) and a lost (k, b)."""
        cdef int32_t y = self.variables, others, j
        cdef Sums sums = Sums(0, 0)
        cdef Star opened, star
        cdef int32_t* header
        cdef int64_t i
        self.tally.push_back(0)
        self.cursors.push_back(0)
        self.ranking.lower(pair.low, pair.high, pair.multiplicity)
        self.open_star(&opened, self.drop_stale(&pair))
        star = opened
        for i in range(pair.start, pair.start + pair.listed):
            header = &self.words[self.lists[i]]
            others = substitute(header, pair.low, pair.high, y)
            add_coefficient(&sums, header)
            self.finished.data()[self.lists[i] >> 8] |= <uint64_t>(others < self.target) << (self.lists[i] >> 2 & 63)
            if self.quadratic or others >= self.target:
                for j in range(others):
                    add_edge(&star, header[HEADER + j], self.lists[i])
            else:
                self.retire(header + HEADER, others, pair)
        self.ranking.lower_all(star.partners, star.partner_count, star.tally, pair.low, pair.high)
        self.record(pair.low, pair.high, sums)
        return self.rank_star(star, y)

    cdef int reduce_alone(self, int32_t* header, vector[int32_t]& queue) except -1 nogil:
        """Stage 2. The monomial is a queue, two out and one in, which builds a balanced tree."""
        cdef int32_t* variables = header + HEADER
        cdef int32_t size = header[0], head = 0, i
        cdef Sums sums = Sums(0, 0)
        if size <= self.target:
            return 0
        add_coefficient(&sums, header)
        queue.assign(variables, variables + size)
        for i in range(size - self.target):
            queue.push_back(self.variables)
            self.record(queue[head], queue[head + 1], sums)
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


cdef int64_t most_edges(const int64_t[::1] offsets, int64_t longest) noexcept:
    """A monomial of degree k starts with k(k-1)/2 edges, and all its steps add at most (k-1)(k-2)/2."""
    cdef int64_t row, degree, total = 0
    for row in range(offsets.shape[0] - 1):
        degree = offsets[row + 1] - offsets[row]
        total += (degree - 1) * (degree - 1) if degree <= longest else 0
    return total


def reduce(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients, int64_t variables,
    *, int64_t degree, double q, int64_t longest, seed, bint quadratic, int64_t least, bint finish,
):
    cdef int64_t row, count = coefficients.shape[0]
    cdef Reducer reducer = Reducer()
    cdef Ranking ranking = Ranking()
    cdef vector[int32_t] queue
    check_rows(offsets, literals, count, variables, False)
    check_ascending(offsets, literals)
    require(degree >= 2 and 0 <= q <= 1, "the degree must be at least 2, and q between 0 and 1")
    require(variables + literals.shape[0] + HEADER * count < 1 << 31, "the polynomial is too large")
    ranking.slots.assign(1024, Slot(0, NONE))
    ranking.filter.resize(1024)
    ranking.seeded, ranking.random = seed is not None, (seed or 0) % 2**64
    reducer.ranking, reducer.variables, reducer.target = ranking, variables, min(degree, 1 << 30)
    reducer.quadratic = quadratic and degree == 2
    reducer.words = np.empty(literals.shape[0] + HEADER * count + SHORT, np.int32)
    reducer.finished.resize(reducer.words.shape[0] // 256 + 1)
    reducer.lists, reducer.listed = np.empty(1 + most_edges(offsets, longest), np.uint32), 1
    with nogil:
        reducer.tally.resize(variables)
        reducer.cursors.resize(variables)
        reducer.load(offsets, literals, coefficients)
    reducer.build_multigraph(offsets, literals, longest)
    with nogil:
        while not ranking.multiplicities.empty() and ranking.multiplicities.back() >= least:
            reducer.replace(ranking.choose(q))
        shared = reducer.positive.size()
        for row in range(count if finish else 0):
            reducer.reduce_alone(&reducer.words[offsets[row] + HEADER * row], queue)
    pairs = int32s(reducer.replaced).reshape(-1, 2)
    return *reducer.rows(offsets), pairs, float64s(reducer.positive), float64s(reducer.negative), shared
