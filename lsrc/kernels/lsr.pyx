"""Local Structure Reduction on flat arrays.

A step lowers the multiplicity of existing pairs and creates only pairs with its new variable. So a pair
below multiplicity 2 is never stored, and a pair's list of monomials is written once and never updated:
an entry that has gone stale is recognised when the pair is replaced.

The Reducer holds the monomials and the Ranking the pairs. The one tells the other of its changes through a
Batch, so that each can work on a thread of its own.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

from .common cimport check_rows, prefetch, random_below, require, spend

from functools import partial

import numpy as np

from .workers import share, share_all, side_by_side, team_size

cdef enum:
    HEADER = 3  # words before a monomial's variables: its degree, and its coefficient in two
    NONE = -1
    SHORT = 4  # variables, which may always be read
    AHEAD = 24  # items that are fetched before their turn
    LOOKUPS = 128  # of pairs, that are under way at once
    PARTS = 4  # of a batch, in which its pairs are looked up
    FEWEST_DRAWN = 16
    MOST_DRAWN = 4096
    WORTH_A_THREAD = 4096  # in a round of batches, in units of the time to rewrite a monomial
    ROWS_A_JOB = 1 << 15
    EDGES_A_JOB = 1 << 18


cdef struct Pair:
    int32_t low
    int32_t high
    int32_t multiplicity
    int32_t listed  # the length of its list of monomials
    int64_t start  # where that list starts in Reducer.lists


cdef struct Slot:
    uint32_t tag  # from its pair's hash, so that other pairs are passed without being fetched
    int32_t pair


cdef struct Change:
    int32_t low, high
    int32_t loss  # of multiplicity; 0 stands for the arrival of the next new pair
    int32_t pair  # once it is looked up; only a tag says that it is the right one


cdef struct Edge:
    int32_t partner
    uint32_t monomial


cdef struct Bucket:
    vector[int32_t] pairs  # may hold pairs that have since moved down
    size_t head
    int64_t live


cdef struct Load:
    # Of a variable: the monomials that are listed at it, and their edges to higher variables.
    int64_t monomials, edges


cdef inline void* address(array):
    return <void*><size_t>array.ctypes.data


@cython.final
cdef class Batch:
    """Pairs to replace, and then what that changes in the ranking, in order."""

    cdef vector[Pair] drawn, created
    cdef vector[Change] changes
    cdef size_t count  # of the changes in use
    cdef size_t[PARTS] kept  # at the start of each part, once those of unknown pairs are dropped
    cdef int64_t bin, listed  # in Reducer.lists: a place for what is not kept, and where the next list goes
    cdef uint8_t[64] apart  # two batches must not share a cache line

    cdef inline Change* part(self, size_t index) noexcept nogil:
        return self.changes.data() + self.count * index // PARTS

    cdef inline Change* extend(self, size_t count) except NULL nogil:
        self.count += count
        if self.changes.size() <= self.count:
            self.changes.resize(self.count + LOOKUPS)
        return &self.changes[self.count - count]


cdef inline Change change(int32_t a, int32_t b, int32_t loss) noexcept nogil:
    return Change(min(a, b), max(a, b), loss, NONE)


cdef inline uint64_t hash_of(int32_t low, int32_t high) noexcept nogil:
    cdef uint64_t mixed = (<uint64_t>low << 32 | high) * 0x9E3779B97F4A7C15ULL
    return (mixed ^ mixed >> 32) * 0xC2B2AE3D27D4EB4FULL


@cython.final
cdef class Ranking:
    """The pairs of multiplicity 2 or more, found by their variables and by percentile."""

    cdef tuple storage  # of the next three; NumPy asks for large pages, which make a random access cheaper
    cdef Pair* pairs
    cdef Slot* slots  # open addressing
    cdef uint8_t* filter  # a byte a slot, with a bit for each pair that has its home there
    cdef size_t count, arrived, mask  # the pairs that are stored, and ranked; the slots less one
    cdef vector[Bucket] buckets  # by multiplicity
    cdef vector[int32_t] multiplicities  # of the buckets with live pairs, ascending
    cdef bint seeded
    cdef uint64_t random

    cdef inline size_t home(self, uint64_t hashed) noexcept nogil:
        return hashed >> 32 & self.mask

    cdef inline size_t probe(self, uint64_t hashed, size_t at) noexcept nogil:
        """From this slot on, the first that is empty or has the tag."""
        while self.slots[at].pair != NONE and self.slots[at].tag != <uint32_t>hashed:
            at = (at + 1) & self.mask
        return at

    cdef inline bint is_other(self, int32_t index, int32_t low, int32_t high) noexcept nogil:
        return index != NONE and (self.pairs[index].low != low or self.pairs[index].high != high)

    cdef inline Slot* slot(self, int32_t low, int32_t high) noexcept nogil:
        cdef uint64_t hashed = hash_of(low, high)
        cdef size_t at = self.probe(hashed, self.home(hashed))
        while self.is_other(self.slots[at].pair, low, high):
            at = self.probe(hashed, (at + 1) & self.mask)
        return &self.slots[at]

    cdef int make_room(self, size_t count) except -1:
        """An empty table for so many pairs."""
        cdef size_t size = 1024
        while 5 * count >= 3 * size:
            size *= 4
        pairs = np.empty(3 * size // 5 * sizeof(Pair), np.uint8)
        storage = pairs, np.full(size, NONE, np.int64), np.zeros(size, np.uint8)
        if self.count:
            memcpy(address(pairs), self.pairs, self.count * sizeof(Pair))
        self.pairs, self.slots = <Pair*>address(pairs), <Slot*>address(storage[1])
        self.filter, self.mask, self.storage = <uint8_t*>address(storage[2]), size - 1, storage
        return 0

    cdef int store(self, vector[Pair]& created) except -1 nogil:
        """Let the pairs be found. They are not yet ranked."""
        cdef size_t i, first = self.count
        cdef uint64_t hashed
        cdef Pair* pair
        if created.empty():
            return 0
        if 5 * (self.count + created.size()) >= 3 * (self.mask + 1):
            with gil:
                self.make_room(self.count + created.size())
            first = 0
        memcpy(self.pairs + self.count, created.data(), created.size() * sizeof(Pair))
        self.count += created.size()
        created.clear()
        for i in range(first, self.count + AHEAD):
            if i < self.count:
                hashed = hash_of(self.pairs[i].low, self.pairs[i].high)
                prefetch(self.slots + self.home(hashed))
                prefetch(self.filter + self.home(hashed))
            if i >= first + AHEAD and self.pairs[i - AHEAD].multiplicity > 1:
                pair = &self.pairs[i - AHEAD]
                hashed = hash_of(pair.low, pair.high)
                self.slot(pair.low, pair.high)[0] = Slot(hashed, i - AHEAD)
                self.filter[self.home(hashed)] |= 1 << (hashed >> 29 & 7)
        return 0

    cdef inline int enter(self, int32_t index) except -1 nogil:
        cdef int32_t multiplicity = self.pairs[index].multiplicity
        if multiplicity >= <int64_t>self.buckets.size():
            self.buckets.resize(multiplicity + 1)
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

    cdef size_t find(self, Change* changes, size_t count) noexcept nogil:
        """Keep the changes whose pairs may be stored, and count them. Each loop fetches what the next reads."""
        cdef uint64_t[LOOKUPS] hashes
        cdef uint64_t hashed
        cdef size_t i, size, hits, done = 0, kept = 0
        while done < count:
            hits, size = 0, min(LOOKUPS, count - done)
            for i in range(size):
                hashes[i] = hash_of(changes[done + i].low, changes[done + i].high)
                prefetch(self.filter + self.home(hashes[i]))
            for i in range(size):
                hashed = hashes[hits] = hashes[i]
                changes[kept + hits] = changes[done + i]
                hits += (self.filter[self.home(hashed)] >> (hashed >> 29 & 7) & 1) | (changes[done + i].loss == 0)
            for i in range(hits):
                prefetch(self.slots + self.home(hashes[i]))
            for i in range(hits):
                changes[kept + i].pair = self.slots[self.probe(hashes[i], self.home(hashes[i]))].pair
            done, kept = done + size, kept + hits
        return kept

    cdef int rank(self, const Change* changes, size_t count) except -1 nogil:
        cdef size_t i
        cdef int32_t index
        for i in range(count + AHEAD):
            if i < count:
                prefetch(&self.pairs[changes[i].pair].low)
                prefetch(&self.pairs[changes[i].pair].multiplicity)
            if i < AHEAD:
                continue
            if changes[i - AHEAD].loss == 0:
                self.enter(self.arrived)
                self.arrived += 1
                continue
            index = changes[i - AHEAD].pair
            if self.is_other(index, changes[i - AHEAD].low, changes[i - AHEAD].high):
                index = self.slot(changes[i - AHEAD].low, changes[i - AHEAD].high).pair
            self.demote(index, changes[i - AHEAD].loss)
        return 0

    cdef int apply(self, Batch batch) except -1 nogil:
        self.store(batch.created)
        self.rank(batch.changes.data(), self.find(batch.changes.data(), batch.count))
        batch.count = 0
        return 0

    def look_up(self, Batch batch, size_t part):
        with nogil:
            batch.kept[part] = self.find(batch.part(part), batch.part(part + 1) - batch.part(part))

    def refill(self, Batch batch, int32_t multiplicity, size_t most):
        """Rank what was looked up, and draw the pairs of that multiplicity that have waited longest."""
        cdef Bucket* bucket
        cdef size_t part
        with nogil:
            for part in range(PARTS):
                self.rank(batch.part(part), batch.kept[part])
                batch.kept[part] = 0
            batch.count = 0
            bucket = &self.buckets[multiplicity]
            while bucket.head < bucket.pairs.size() and batch.drawn.size() < most:
                prefetch(self.pairs + bucket.pairs[min(bucket.head + AHEAD, bucket.pairs.size() - 1)])
                if self.pairs[bucket.pairs[bucket.head]].multiplicity == multiplicity:
                    batch.drawn.push_back(self.pairs[bucket.pairs[bucket.head]])
                bucket.head += 1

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


@cython.final
cdef class Counter:
    """The storage of a Star, for one thread."""

    cdef vector[Edge] edges
    cdef vector[int32_t] tally, partners
    cdef vector[int64_t] cursors
    cdef int64_t work
    cdef uint8_t[64] apart

    cdef inline int open(self, Star* star, size_t variables, size_t most_edges) except -1 nogil:
        if self.tally.size() < variables:
            self.tally.resize(variables + LOOKUPS)
            self.cursors.resize(variables + LOOKUPS)
        if self.edges.size() <= most_edges:
            self.edges.resize(most_edges + 1)
            self.partners.resize(most_edges + 1)
        star[0] = Star(self.edges.data(), self.partners.data(), self.tally.data(), 0, 0)
        return spend(&self.work, 4 * most_edges + 1)

    cdef int close(self, Star star, int32_t centre, Batch batch, uint32_t* lists) except -1 nogil:
        """Turn the counted edges at `centre` into new pairs with their lists."""
        cdef int64_t* cursors = self.cursors.data()
        cdef int64_t cursor, listed = batch.listed, bin = batch.bin
        cdef int32_t partner, count
        cdef size_t i
        for i in range(star.partner_count):
            partner = star.partners[i]
            count = star.tally[partner]
            star.tally[partner] = 0
            cursors[partner] = listed if count > 1 else bin
            if count > 1:
                batch.created.push_back(Pair(min(centre, partner), max(centre, partner), count, count, listed))
                batch.extend(1)[0] = change(0, 0, 0)
                listed += count
        for i in range(star.edge_count if listed > batch.listed else 0):
            cursor = cursors[star.edges[i].partner]
            lists[cursor] = star.edges[i].monomial
            cursors[star.edges[i].partner] = cursor + 1
        batch.listed = listed
        return 0


cdef inline bint holds(const int32_t* header, int32_t a, int32_t b) noexcept nogil:
    cdef int32_t found = 0, j
    for j in range(SHORT):  # a loop of fixed length has no branch to mispredict
        found += ((header[HEADER + j] == a) | (header[HEADER + j] == b)) & (j < header[0])
    for j in range(HEADER + SHORT, HEADER + header[0]):
        found += (header[j] == a) | (header[j] == b)
    return found == 2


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


cdef struct Step:
    int32_t a, b
    Sums sums


@cython.final
cdef class Result:
    """The rewritten rows, and for each step its pair and its sums."""

    cdef tuple arrays
    cdef int64_t* offsets
    cdef int32_t* literals
    cdef int32_t* pairs
    cdef double* positive
    cdef double* negative

    def __init__(self, rows, literals, steps):
        self.arrays = (
            np.empty(rows + 1, np.int64), np.empty(literals, np.int32), np.empty((steps, 2), np.int32),
            np.empty(steps), np.empty(steps),
        )
        self.offsets = <int64_t*>address(self.arrays[0])
        self.literals, self.pairs = <int32_t*>address(self.arrays[1]), <int32_t*>address(self.arrays[2])
        self.positive, self.negative = <double*>address(self.arrays[3]), <double*>address(self.arrays[4])
        self.offsets[0] = 0

    cdef inline void record(self, int64_t i, Step step) noexcept nogil:
        self.pairs[2 * i], self.pairs[2 * i + 1] = step.a, step.b
        self.positive[i], self.negative[i] = step.sums.positive, step.sums.negative


@cython.final
cdef class Reducer:
    """Its `def` methods are jobs for threads. Each takes a range of rows or of variables, or a batch."""

    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] literals
    cdef const double[::1] coefficients
    cdef int32_t[::1] words  # the monomials, each with its header: a visit costs one cache miss
    cdef uint32_t[::1] lists  # for each pair, the monomials that held it when it was created
    cdef vector[uint64_t] finished  # a bit for every fourth word: whether a monomial there is short enough
    cdef int64_t listed, shortest, longest  # the end of the lists; the degrees that are in the multigraph
    cdef int32_t variables, target
    cdef bint quadratic  # whether quadratic monomials count towards multiplicities
    cdef Counter counter
    cdef vector[Step] steps

    cdef inline int32_t* header(self, int64_t row) noexcept nogil:
        return &self.words[self.offsets[row] + HEADER * row]

    cdef list stretches(self, int64_t most):
        """The rows in at most so many ranges, of about as many literals each."""
        cdef int64_t i, rows = self.coefficients.shape[0], count = max(1, min(most, rows // ROWS_A_JOB))
        cdef int64_t* first = <int64_t*>&self.offsets[0]
        cuts = [lower_bound(first, first + rows, first[rows] * i // count) - first for i in range(count)]
        return list(zip(cuts, [*cuts[1:], rows]))

    def load(self, rows):
        """Copy the monomials. Returns what they put on each variable, and how many edges they can ever have.

        Each edge is found at its lower end, so a monomial is listed at all its variables but the last. With
        degree k it starts with k(k-1)/2 edges, and all its steps add at most (k-1)(k-2)/2.
        """
        cdef int64_t row, i, degree, edges = 0, start = rows[0], stop = rows[1]
        cdef int32_t* header
        cdef int32_t previous
        cdef bint ascending = True
        array = np.zeros((self.variables, 2), np.int64)
        cdef Load* loads = <Load*>address(array)
        with nogil:
            for row in range(start, stop):
                header = self.header(row)
                header[0] = degree = self.offsets[row + 1] - self.offsets[row]
                memcpy(header + 1, &self.coefficients[row], sizeof(double))
                previous = -1
                for i in range(degree):
                    ascending &= previous < self.literals[self.offsets[row] + i]
                    header[HEADER + i] = previous = self.literals[self.offsets[row] + i]
                if self.shortest <= degree <= self.longest:
                    edges += (degree - 1) * (degree - 1)
                    for i in range(degree - 1):
                        loads[header[HEADER + i]].monomials += 1
                        loads[header[HEADER + i]].edges += degree - 1 - i
        require(ascending, "the variables of a term must ascend")
        return array, edges

    def index(self, uint32_t[::1] listed, job):
        """List the rows' monomials at their variables, from the given places on."""
        cdef int64_t row, i, start = job[0][0], stop = job[0][1]
        cdef Load* places = <Load*>address(job[1])
        with nogil:
            for row in range(start, stop):
                if self.shortest <= self.offsets[row + 1] - self.offsets[row] <= self.longest:
                    for i in range(self.offsets[row], self.offsets[row + 1] - 1):
                        listed[places[self.literals[i]].monomials] = self.offsets[row] + HEADER * row
                        places[self.literals[i]].monomials += 1

    def count_pairs(self, const uint32_t[::1] listed, const int64_t[:, ::1] before, list idle, job):
        """The pairs whose lower variable is in a range. `before` is the load of all that come before each one."""
        cdef int32_t centre, first = job[0], stop = job[1]
        cdef const int32_t* words = &self.words[0]
        cdef const int32_t* header
        cdef int64_t i, j
        cdef Star opened, star
        cdef Batch batch = Batch()
        cdef Counter counter = idle.pop()
        batch.bin, batch.listed = job[2], job[2] + 1
        with nogil:
            for centre in range(first, stop):
                counter.open(&opened, self.variables, before[centre + 1, 1] - before[centre, 1])
                star = opened
                for i in range(before[centre, 0], before[centre + 1, 0]):
                    prefetch(words + listed[i + AHEAD])
                    header = words + listed[i]
                    j = HEADER + header[0] - 1
                    while header[j] != centre:
                        add_edge(&star, header[j], listed[i])
                        j -= 1
                counter.close(star, centre, batch, &self.lists[0])
        idle.append(counter)
        return batch

    cdef int build_multigraph(self, Ranking ranking) except -1:
        cdef int64_t variable, first = 0
        cdef vector[Load*] loads
        cdef Load* load
        cdef Load total = Load(0, 0)
        cdef Batch batch
        stretches = self.stretches(min(team_size(), self.literals.shape[0] // (4 * self.variables + 1)))
        places, edges = zip(*share(self.load, stretches))
        for array in places:
            loads.push_back(<Load*>address(array))
        cdef int64_t[:, ::1] before = np.zeros((self.variables + 1, 2), np.int64)
        jobs = []
        for variable in range(self.variables):
            for load in loads:
                load += variable
                load.monomials, total.monomials = total.monomials, total.monomials + load.monomials
                total.edges += load.edges
            before[variable + 1, 0], before[variable + 1, 1] = total.monomials, total.edges
            if total.edges - before[first, 1] >= EDGES_A_JOB or variable == self.variables - 1:
                jobs.append((first, variable + 1, 1 + len(jobs) + before[first, 1]))  # each has a bin
                first = variable + 1
        listed = np.zeros(total.monomials + AHEAD, np.uint32)
        share_all(partial(self.index, listed), list(zip(stretches, places)))
        self.lists, self.listed = np.empty(1 + len(jobs) + sum(edges), np.uint32), 1 + len(jobs) + total.edges
        idle = [Counter() for _ in range(min(team_size(), len(jobs)) - 1)] + [self.counter]
        for batch in share(partial(self.count_pairs, listed, before, idle), jobs):
            with nogil:
                ranking.apply(batch)
        return 0

    cdef int64_t drop_stale(self, Pair* pair) noexcept nogil:
        """Keep in a pair's list only the monomials to rewrite, and return their total degree."""
        cdef uint32_t* monomials = &self.lists[pair.start]
        cdef const int32_t* words = &self.words[0]
        cdef const int32_t* header
        cdef int32_t a = pair.low, b = pair.high, last = -1, kept = 0, found, i
        cdef int64_t total = 0
        for i in range(pair.listed):
            monomials[last + 1] = monomials[i]
            last += ~self.finished[monomials[i] >> 8] >> (monomials[i] >> 2 & 63) & 1
        for i in range(min(AHEAD, last + 1)):
            prefetch(words + monomials[i])
        for i in range(last + 1):
            prefetch(words + monomials[min(i + AHEAD, last)])
            header = words + monomials[i]
            found = holds(header, a, b) & (header[0] > self.target)
            monomials[kept] = monomials[i]
            kept += found
            total += found * header[0]
        pair.listed = kept
        return total

    cdef int retire(self, const int32_t* others, int32_t count, Pair pair, Batch batch) except -1 nogil:
        """Take a monomial that has just reached the target degree out of the multigraph."""
        cdef int32_t i, j
        cdef Change* changes
        for i in range(count):
            changes = batch.extend(2 + i)
            changes[0], changes[1] = change(others[i], pair.low, 1), change(others[i], pair.high, 1)
            for j in range(i):
                changes[2 + j] = change(others[j], others[i], 1)
        return 0

    cdef int replace(self, Pair pair, Batch batch) except -1 nogil:
        """One step of stage 1. Each new edge (k, y) stands for a lost (k, a) and a lost (k, b)."""
        cdef int32_t y = self.variables, others, j, k
        cdef Sums sums = Sums(0, 0)
        cdef Star opened, star
        cdef int32_t* header
        cdef int64_t i
        batch.extend(1)[0] = change(pair.low, pair.high, pair.multiplicity)
        self.counter.open(&opened, y, self.drop_stale(&pair))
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
                self.retire(header + HEADER, others, pair, batch)
        cdef Change* changes = batch.extend(2 * star.partner_count)
        for i in range(<int64_t>star.partner_count):
            k = star.partners[i]
            changes[i] = change(k, pair.low, star.tally[k])
            changes[star.partner_count + i] = change(k, pair.high, star.tally[k])
        self.steps.push_back(Step(pair.low, pair.high, sums))
        self.variables += 1
        batch.listed = self.listed
        self.counter.close(star, y, batch, &self.lists[0])
        self.listed = batch.listed
        return 0

    def rewrite(self, Batch batch):
        """Replace the drawn pairs, but for those that have lost a monomial since the ranking last heard."""
        cdef const int32_t* words = &self.words[0]
        cdef const int32_t* header
        cdef Pair* pairs = batch.drawn.data()
        cdef Pair* later
        cdef int64_t i, j, multiplicity, last = <int64_t>batch.drawn.size() - 1
        with nogil:
            for i in range(last + 1):
                prefetch(&self.lists[pairs[min(i + 8, last)].start])
                later = &pairs[min(i + 3, last)]
                for j in range(later.start, later.start + later.listed):
                    prefetch(words + self.lists[j])
                    prefetch(words + self.lists[j] + HEADER + SHORT)
                multiplicity = 0
                for j in range(pairs[i].start, pairs[i].start + pairs[i].listed):
                    header = words + self.lists[j]
                    multiplicity += holds(header, pairs[i].low, pairs[i].high) & (header[0] >= self.shortest)
                spend(&self.counter.work, pairs[i].listed)
                if multiplicity == pairs[i].multiplicity:
                    self.replace(pairs[i], batch)
            batch.drawn.clear()

    cdef int replace_all(self, Ranking ranking, int32_t multiplicity, size_t at_once) except -1:
        """The steps of the highest multiplicity. Three batches go round: rewritten, looked up, and ranked.

        No pair joins the top bucket but at its end, so these are the steps that `choose` would give.
        """
        cdef Batch first = Batch(), second = Batch(), third = Batch()
        while True:
            ranking.store(second.created)
            side_by_side(
                partial(self.rewrite, first), partial(ranking.refill, third, multiplicity, at_once),
                *[partial(ranking.look_up, second, part) for part in range(PARTS)],
                worthwhile=first.drawn.size() * multiplicity + (second.count + third.count) // 8 >= WORTH_A_THREAD,
            )
            first, second, third = third, first, second
            if first.drawn.empty() and second.count == third.count == 0:
                return 0

    cdef int replace_shared(self, Ranking ranking, double q, int64_t least) except -1:
        """Stage 1. So few pairs are drawn at once that they seldom meet in a monomial."""
        cdef Batch batch = Batch()
        cdef int64_t top, at_once
        with nogil:
            while not ranking.multiplicities.empty() and ranking.multiplicities.back() >= least:
                top = ranking.multiplicities.back()
                at_once = min(self.coefficients.shape[0] // (8 * top * top), ranking.buckets[top].live, MOST_DRAWN)
                if q == 1 and not ranking.seeded and at_once >= FEWEST_DRAWN:
                    with gil:
                        self.replace_all(ranking, top, at_once)
                else:
                    self.replace(ranking.choose(q), batch)
                    ranking.apply(batch)
        return 0

    def measure(self, int32_t target, rows):
        """The literals that stage 2 leaves of the rows, and its steps."""
        cdef int64_t row, literals = 0, steps = 0, start = rows[0], stop = rows[1]
        with nogil:
            for row in range(start, stop):
                literals += min(self.header(row)[0], target)
                steps += max(self.header(row)[0] - target, 0)
        return literals, steps

    def reduce_alone(self, int32_t target, Result result, job):
        """Stage 2. A monomial is a queue, two out and one in, which builds a balanced tree."""
        cdef int64_t row, start = job[0], stop = job[1], written = job[2], step = job[3], work = 0
        cdef int64_t i, size, head, inputs = self.variables - self.steps.size()
        cdef vector[int32_t] storage
        cdef int32_t* queue
        cdef const int32_t* header
        cdef Sums sums
        with nogil:
            for row in range(start, stop):
                header, sums = self.header(row), Sums(0, 0)
                size, head = header[0], 0
                if <int64_t>storage.size() < 2 * size:
                    storage.resize(2 * size)
                queue = storage.data()
                for i in range(size):
                    queue[i] = header[HEADER + i]
                add_coefficient(&sums, header)
                while size - head > target:
                    result.record(step, Step(queue[head], queue[head + 1], sums))
                    queue[size] = inputs + step
                    size, head, step = size + 1, head + 2, step + 1
                for i in range(head, size):
                    result.literals[written] = queue[i]
                    written += 1
                result.offsets[row + 1] = written
                spend(&work, 4 * size)

    cdef tuple finish(self, int32_t target):
        """Each range of rows is first measured, so that it knows the numbers of its new variables."""
        cdef size_t i
        stretches, jobs, literals, steps = self.stretches(4 * team_size()), [], 0, self.steps.size()
        for rows, more in zip(stretches, share_all(partial(self.measure, target), stretches)):
            jobs.append((*rows, literals, steps))
            literals, steps = literals + more[0], steps + more[1]
        cdef Result result = Result(self.coefficients.shape[0], literals, steps)
        for i in range(self.steps.size()):
            result.record(i, self.steps[i])
        share_all(partial(self.reduce_alone, target, result), jobs)
        return *result.arrays, self.steps.size()


def reduce(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients, int64_t variables,
    *, int64_t degree, double q, int64_t longest, seed, bint quadratic, int64_t least, bint finish,
):
    cdef int64_t count = coefficients.shape[0]
    cdef Reducer reducer = Reducer()
    cdef Ranking ranking = Ranking()
    check_rows(offsets, literals, count, variables, False)
    require(degree >= 2 and 0 <= q <= 1, "the degree must be at least 2, and q between 0 and 1")
    require(variables + literals.shape[0] + HEADER * count < 1 << 31, "the polynomial is too large")
    ranking.make_room(0)
    ranking.seeded, ranking.random = seed is not None, (seed or 0) % 2**64
    reducer.offsets, reducer.literals, reducer.coefficients = offsets, literals, coefficients
    reducer.counter, reducer.variables, reducer.target = Counter(), variables, min(degree, 1 << 30)
    reducer.quadratic = quadratic and degree == 2
    reducer.shortest, reducer.longest = 2 if reducer.quadratic else reducer.target + 1, longest
    reducer.words = np.empty(literals.shape[0] + HEADER * count + SHORT, np.int32)
    reducer.finished.resize(reducer.words.shape[0] // 256 + 1)
    reducer.build_multigraph(ranking)
    reducer.replace_shared(ranking, q, least)
    ranking, reducer.counter, reducer.lists = None, None, None
    return reducer.finish(reducer.target if finish else (1 << 31) - 1)
