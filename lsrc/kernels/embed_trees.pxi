# A cheap tree of qubits that touches the chains of all a variable's neighbours: a group Steiner tree, greedily.

cdef enum:
    BUCKET_WIDTH = UNIT // 4

cdef struct Label:
    int32_t cost  # of the cheapest path from the tree, with this qubit. It is 0 in the tree.
    int32_t parent

cdef struct Entry:  # of the queue
    int32_t qubit
    int32_t cost
    int32_t next  # in its bucket, or -1


cdef inline int32_t count_bits(uint64_t word) noexcept nogil:
    cdef int32_t count = 0
    while word:
        word &= word - 1
        count += 1
    return count


@cython.final
cdef class Grower:
    """One search by Dijkstra's method serves a whole tree: each path that is added joins its sources."""

    cdef Chains chains
    cdef Graph chip
    cdef uint64_t random

    # A set of the variable's neighbours is `words` words, with a bit for each.
    cdef int64_t words
    cdef int32_t degree
    cdef vector[int32_t] shore  # the qubits that touch a neighbour's chain
    cdef vector[int32_t] place_in_shore  # of each qubit, or -1
    cdef vector[uint64_t] touched  # a set for each qubit of the shore
    cdef vector[uint64_t] missing  # the set that the tree does not touch yet
    cdef int32_t missing_count

    cdef vector[int32_t] tree
    cdef vector[Label] labels
    cdef vector[int32_t] labelled
    cdef vector[int32_t] goals  # the labelled qubits of the shore
    cdef vector[Entry] entries
    cdef vector[int32_t] buckets  # the first entry of each
    cdef size_t lowest  # no bucket below has an entry

    def __init__(self, Chains chains not None, uint64_t seed):
        self.chains = chains
        self.chip = chains.chip
        self.random = seed
        self.place_in_shore.assign(self.chip.nodes, -1)
        self.labels.assign(self.chip.nodes, Label(BARRED, -1))

    cdef int aim(self, int32_t v) except -1 nogil:
        """Find the shore of the variable's neighbours."""
        cdef int32_t neighbour, qubit, beside, i
        for qubit in self.shore:
            self.place_in_shore[qubit] = -1
        self.shore.clear()
        self.touched.clear()
        self.degree = self.chains.problem.degree(v)
        self.words = (self.degree + 63) // 64
        for neighbour in range(self.degree):
            for qubit in self.chains.qubits[self.chains.problem.neighbours[self.chains.problem.starts[v] + neighbour]]:
                self.chains.work += self.chip.degree(qubit)
                for i in range(self.chip.starts[qubit], self.chip.starts[qubit + 1]):
                    beside = self.chip.neighbours[i]
                    if self.place_in_shore[beside] < 0:
                        self.join_shore(beside)
                    self.touched[self.place_in_shore[beside] * self.words + (neighbour >> 6)] |= 1ULL << (neighbour & 63)
        self.miss_all()
        return 0

    cdef inline int join_shore(self, int32_t qubit) except -1 nogil:
        cdef int64_t word
        self.place_in_shore[qubit] = self.shore.size()
        self.shore.push_back(qubit)
        for word in range(self.words):
            self.touched.push_back(0)
        return 0

    cdef int miss_all(self) except -1 nogil:
        self.missing.assign(self.words, ~0ULL)
        self.missing_count = self.degree
        return 0

    cdef inline int32_t gain(self, int32_t qubit) noexcept nogil:
        """How many of the missing neighbours a qubit of the shore touches."""
        cdef const uint64_t* touched = &self.touched[self.place_in_shore[qubit] * self.words]
        cdef int32_t count = 0
        cdef int64_t word
        for word in range(self.words):
            count += count_bits(touched[word] & self.missing[word])
        return count

    cdef int choose_roots(self, int64_t count, vector[Keyed]& roots) except -1 nogil:
        """Those that touch the most neighbours for their price, with some noise."""
        cdef Keyed root
        cdef int32_t qubit
        roots.clear()
        self.chains.work += 3 * self.shore.size()
        for qubit in self.shore:
            if self.chains.prices[qubit] == BARRED:
                continue
            root.first = -self.gain(qubit) * (1 + 0.5 * random_unit(&self.random)) / self.chains.prices[qubit]
            root.second = qubit
            if <int64_t>roots.size() == count:
                if root.first >= roots.back().first:
                    continue
                roots.pop_back()
            roots.push_back(root)
            sort(roots.begin(), roots.end())
        return 0

    cdef int grow(self, int32_t root, int64_t budget) except -1 nogil:
        """Make `tree` from the root, and say whether the budget was enough."""
        cdef int32_t goal = root
        cdef int32_t qubit
        for qubit in self.labelled:
            self.labels[qubit].cost = BARRED
        self.labelled.assign(1, root)
        self.goals.clear()
        self.entries.clear()
        self.buckets.clear()
        self.tree.clear()
        self.miss_all()
        self.labels[root] = Label(self.chains.prices[root], root)
        while goal >= 0 and self.labels[goal].cost <= budget:
            budget -= self.add_path(goal)
            if self.missing_count == 0:
                return True
            goal = self.find_goal(budget)
        return False

    cdef int64_t add_path(self, int32_t qubit) except -1 nogil:
        """Add the path from the qubit back to the tree, and give its price."""
        cdef int64_t price = 0
        cdef int64_t word
        while self.labels[qubit].cost:
            price += self.chains.prices[qubit]
            self.labels[qubit].cost = 0
            self.tree.push_back(qubit)
            self.enqueue(qubit, 0)
            if self.place_in_shore[qubit] >= 0:
                self.missing_count -= self.gain(qubit)
                for word in range(self.words):
                    self.missing[word] &= ~self.touched[self.place_in_shore[qubit] * self.words + word]
            qubit = self.labels[qubit].parent
        self.lowest = 0
        return price

    cdef inline int enqueue(self, int32_t qubit, int32_t cost) except -1 nogil:
        cdef size_t bucket = cost // BUCKET_WIDTH
        if bucket >= self.buckets.size():
            self.buckets.resize(2 * bucket + 32, -1)
        self.entries.push_back(Entry(qubit, cost, self.buckets[bucket]))
        self.buckets[bucket] = self.entries.size() - 1
        return 0

    cdef int32_t find_goal(self, int64_t budget) except -2 nogil:
        """The qubit whose path costs least for each neighbour that it gains, or -1 if the budget reaches none."""
        cdef const int32_t* prices = self.chains.prices.data()
        cdef const int32_t* neighbours = self.chip.neighbours.data()
        cdef Label* labels = self.labels.data()
        cdef int32_t best = -1
        cdef double best_rate = BARRED
        cdef double horizon = budget
        cdef double rate
        cdef size_t kept = 0
        cdef int32_t qubit, gain, cost, i
        cdef Entry entry
        self.chains.work += 2 * self.goals.size()
        for qubit in self.goals:
            gain = self.gain(qubit)
            if gain:
                self.goals[kept] = qubit
                kept += 1
                rate = <double>labels[qubit].cost / gain
                if rate < best_rate and labels[qubit].cost <= budget:
                    best = qubit
                    best_rate = rate
        self.goals.resize(kept)
        cdef double reach = min(1.5, self.missing_count)
        while self.lowest < self.buckets.size() and self.lowest * BUCKET_WIDTH + UNIT <= min(horizon, best_rate * reach):
            if self.buckets[self.lowest] < 0:
                self.lowest += 1
                continue
            entry = self.entries[self.buckets[self.lowest]]
            self.buckets[self.lowest] = entry.next
            if entry.cost != labels[entry.qubit].cost:
                continue
            self.chains.work += 2 * self.chip.degree(entry.qubit)
            for i in range(self.chip.starts[entry.qubit], self.chip.starts[entry.qubit + 1]):
                qubit = neighbours[i]
                cost = entry.cost + prices[qubit]
                if cost >= labels[qubit].cost or cost > budget:
                    continue
                gain = self.gain(qubit) if self.place_in_shore[qubit] >= 0 else 0
                if labels[qubit].cost == BARRED:
                    self.labelled.push_back(qubit)
                    if gain:
                        self.goals.push_back(qubit)
                labels[qubit] = Label(cost, entry.qubit)
                if cost + UNIT <= budget:
                    self.enqueue(qubit, cost)
                if cost < best_rate * gain:
                    best = qubit
                    best_rate = <double>cost / gain
        return best
