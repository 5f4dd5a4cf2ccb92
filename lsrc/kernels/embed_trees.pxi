# A cheap tree of qubits that touches the chains of all a variable's neighbours: a group Steiner tree, greedily.

cdef enum:
    BUCKET_WIDTH = UNIT // 4
    HOP_PRICE = 6 * UNIT // 5  # what the search expects a qubit on its way to cost

cdef double LOOKAHEAD = 1.5  # the most neighbours that a path which is not yet found is expected to gain

cdef struct Label:
    int32_t cost  # of the cheapest path from the tree, with this qubit. It is 0 in the tree.
    int32_t parent

cdef struct Entry:  # of the queue
    int32_t qubit
    int32_t cost
    int32_t next  # in its bucket, or -1

cdef struct Box:  # around the bearings of a chain's qubits
    Bearings low
    Bearings high


cdef inline uint8_t hops_to(const Box* box, const Bearings* bearings) noexcept nogil:
    """At least how far a qubit is from a chain, by the triangle inequality. Compilers vectorise this."""
    cdef uint8_t farthest = 0
    cdef uint8_t hops, below, above, outside
    cdef int pivot
    for pivot in range(PIVOTS):
        hops = bearings.hops[pivot]
        below = max(box.low.hops[pivot], hops) - hops
        above = hops - min(box.high.hops[pivot], hops)
        outside = below | above
        farthest = max(farthest, outside)
    return farthest


cdef inline int32_t count_bits(uint64_t word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    return (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56


@cython.final
cdef class Grower:
    """One A* search serves a whole tree: each path that is added joins its sources."""

    cdef Chains chains
    cdef Fabric fabric
    cdef Graph chip
    cdef uint64_t random

    # A set of the variable's neighbours is `words` words, with a bit for each.
    cdef int64_t words
    cdef vector[Box] boxes  # of each neighbour
    cdef vector[int32_t] shore  # the qubits that touch a neighbour's chain
    cdef vector[uint8_t] is_ashore
    cdef vector[uint64_t] touched  # a set for each qubit, which is empty off the shore
    cdef vector[uint64_t] missing  # the set that the tree does not touch yet
    cdef vector[Box] missing_boxes

    cdef vector[int32_t] tree
    cdef vector[Label] labels
    cdef vector[int32_t] labelled
    cdef vector[int32_t] goals  # the labelled qubits that touch a missing neighbour
    cdef int32_t goal  # the one whose path costs least for each neighbour that it gains, or -1
    cdef double goal_rate

    cdef vector[Entry] entries
    cdef vector[int32_t] buckets  # the first entry of each
    cdef size_t lowest  # no bucket below has an entry

    def __init__(self, Chains chains not None, Fabric fabric not None, uint64_t seed):
        self.chains = chains
        self.fabric = fabric
        self.chip = fabric.graph
        self.random = seed
        self.is_ashore.assign(self.chip.nodes, False)
        self.labels.assign(self.chip.nodes, Label(BARRED, -1))

    cdef int aim(self, int32_t v) except -1 nogil:
        """Find the shore of the variable's neighbours."""
        cdef const int32_t* neighbours = &self.chains.problem.neighbours[self.chains.problem.starts[v]]
        cdef int32_t degree = self.chains.problem.degree(v)
        cdef int32_t qubit, i
        for qubit in self.shore:
            self.is_ashore[qubit] = False
            self.touched[qubit] = 0
            for i in range(1, self.words):
                self.touched[<int64_t>i * self.chip.nodes + qubit] = 0
        self.shore.clear()
        self.boxes.clear()
        self.words = (degree + 63) // 64
        if <int64_t>self.touched.size() < self.words * self.chip.nodes:
            self.touched.resize(self.words * self.chip.nodes)
        for i in range(degree):
            self.add_to_shore(self.chains.qubits[neighbours[i]], i)
            self.boxes.push_back(self.box_around(self.chains.qubits[neighbours[i]]))
        self.missing.assign(self.words, ~0ULL)
        return 0

    cdef int add_to_shore(self, const vector[int32_t]& chain, int64_t bit) except -1 nogil:
        cdef uint64_t* touched = &self.touched[(bit >> 6) * self.chip.nodes]
        cdef const int32_t* neighbours = self.chip.neighbours.data()
        cdef uint8_t* is_ashore = self.is_ashore.data()
        cdef size_t size = self.shore.size()
        cdef int32_t* shore
        cdef int32_t beside, i
        cdef size_t place
        for place in range(chain.size()):
            self.chains.work += self.chip.degree(chain[place])
            self.shore.resize(size + self.chip.degree(chain[place]))
            shore = self.shore.data()
            for i in range(self.chip.starts[chain[place]], self.chip.starts[chain[place] + 1]):
                beside = neighbours[i]
                shore[size] = beside  # and kept if it is new, without a branch
                size += not is_ashore[beside]
                is_ashore[beside] = True
                touched[beside] |= 1ULL << (bit & 63)
        self.shore.resize(size)
        return 0

    cdef Box box_around(self, const vector[int32_t]& chain) noexcept nogil:
        cdef Bearings bearings = self.fabric.bearings[chain[0]]
        cdef Box box = Box(bearings, bearings)
        cdef size_t i
        cdef int pivot
        for i in range(1, chain.size()):
            bearings = self.fabric.bearings[chain[i]]
            for pivot in range(PIVOTS):
                box.low.hops[pivot] = min(box.low.hops[pivot], bearings.hops[pivot])
                box.high.hops[pivot] = max(box.high.hops[pivot], bearings.hops[pivot])
        return box

    cdef inline int32_t gain(self, int32_t qubit) noexcept nogil:
        """How many of the missing neighbours the qubit touches."""
        cdef int32_t count = count_bits(self.touched[qubit] & self.missing[0])
        cdef int64_t word
        for word in range(1, self.words):
            count += count_bits(self.touched[word * self.chip.nodes + qubit] & self.missing[word])
        return count

    cdef int choose_roots(self, size_t count, vector[Keyed]& roots) except -1 nogil:
        """Those that touch the most neighbours for their price. Noise multiplies that merit by 1 to 2."""
        cdef double bar = 0  # the merit to beat
        cdef double merit
        cdef int32_t qubit, gain, price
        roots.clear()
        self.chains.work += 2 * self.shore.size()
        for qubit in self.shore:
            gain = self.gain(qubit)
            price = self.chains.prices[qubit]
            if 2 * gain <= bar * price or price == BARRED:
                continue
            merit = gain * (1 + random_unit(&self.random)) / price
            if merit > bar:
                roots.push_back(Keyed(-merit, qubit))
                sort(roots.begin(), roots.end())
                if roots.size() >= count:
                    roots.resize(count)
                    bar = -roots.back().first
        return 0

    cdef int grow(self, int32_t root, int64_t budget) except -1 nogil:
        """Make `tree` from the root, and say whether the budget was enough."""
        cdef int32_t qubit
        for qubit in self.labelled:
            self.labels[qubit].cost = BARRED
        self.labelled.assign(1, root)
        self.goals.clear()
        self.entries.clear()
        self.buckets.clear()
        self.tree.clear()
        self.missing.assign(self.words, ~0ULL)
        self.labels[root] = Label(self.chains.prices[root], root)
        self.goal = root
        while self.goal >= 0:
            budget -= self.add_path(self.goal)
            self.list_missing()
            if self.missing_boxes.empty() or budget < UNIT:
                return self.missing_boxes.empty() and budget >= 0
            self.review_goals(budget)
            self.search(budget)
        return False

    cdef int64_t add_path(self, int32_t qubit) except -1 nogil:
        """Add the path from the qubit back to the tree, and give its price."""
        cdef int64_t price = 0
        cdef int64_t word
        self.lowest = 0
        while self.labels[qubit].cost:
            price += self.chains.prices[qubit]
            self.labels[qubit].cost = 0
            self.tree.push_back(qubit)
            self.enqueue(qubit, 0)
            for word in range(self.words):
                self.missing[word] &= ~self.touched[word * self.chip.nodes + qubit]
            qubit = self.labels[qubit].parent
        return price

    cdef int list_missing(self) except -1 nogil:
        cdef size_t i
        self.missing_boxes.clear()
        for i in range(self.boxes.size()):
            if (self.missing[i >> 6] >> (i & 63)) & 1:
                self.missing_boxes.push_back(self.boxes[i])
        return 0

    cdef int review_goals(self, int64_t budget) except -1 nogil:
        """Choose among the goals that are already labelled, and drop those that no longer gain anything."""
        cdef size_t kept = 0
        cdef int32_t qubit, gain
        self.goal = -1
        self.goal_rate = BARRED
        self.chains.work += 2 * self.goals.size()
        for qubit in self.goals:
            gain = self.gain(qubit)
            self.goals[kept] = qubit
            kept += gain > 0
            if self.labels[qubit].cost <= budget:
                self.offer(qubit, gain)
        self.goals.resize(kept)
        return 0

    cdef inline void offer(self, int32_t qubit, int32_t gain) noexcept nogil:
        if self.labels[qubit].cost < self.goal_rate * gain:
            self.goal = qubit
            self.goal_rate = <double>self.labels[qubit].cost / gain

    cdef int search(self, int64_t budget) except -1 nogil:
        """Label more qubits while a better goal is likely. A qubit's detour is reckoned only when its turn comes."""
        cdef double hope = min(LOOKAHEAD, <double>self.missing_boxes.size())
        cdef int32_t estimate
        cdef Entry entry
        while self.lowest < self.buckets.size():
            if self.lowest * BUCKET_WIDTH + UNIT > min(<double>budget, hope * self.goal_rate):
                break
            if self.buckets[self.lowest] < 0:
                self.lowest += 1
                continue
            entry = self.entries[self.buckets[self.lowest]]
            self.buckets[self.lowest] = entry.next
            if entry.cost != self.labels[entry.qubit].cost:
                continue
            estimate = entry.cost + self.detour(entry.qubit)
            if <size_t>estimate // BUCKET_WIDTH <= self.lowest:
                self.expand(entry.qubit, budget)
            elif estimate + UNIT <= budget:
                self.enqueue(entry.qubit, estimate)
        return 0

    cdef inline int32_t detour(self, int32_t qubit) noexcept nogil:
        """The likely price of the qubits between this one and the nearest goal."""
        cdef int32_t nearest = 255
        cdef size_t i
        for i in range(self.missing_boxes.size()):
            self.chains.work += 2
            nearest = min(nearest, hops_to(&self.missing_boxes[i], &self.fabric.bearings[qubit]))
            if nearest <= 2:
                return 0
        return (nearest - 2) * HOP_PRICE

    cdef inline int expand(self, int32_t parent, int64_t budget) except -1 nogil:
        cdef const int32_t* prices = self.chains.prices.data()
        cdef const int32_t* neighbours = self.chip.neighbours.data()
        cdef Label* labels = self.labels.data()
        cdef int32_t so_far = labels[parent].cost
        cdef int32_t qubit, gain, cost, i
        self.chains.work += 2 * self.chip.degree(parent)
        for i in range(self.chip.starts[parent], self.chip.starts[parent + 1]):
            qubit = neighbours[i]
            cost = so_far + prices[qubit]
            if cost >= min(labels[qubit].cost, budget + 1):
                continue
            gain = self.gain(qubit)
            if labels[qubit].cost == BARRED:
                self.labelled.push_back(qubit)
                if gain:
                    self.goals.push_back(qubit)
            labels[qubit] = Label(cost, parent)
            self.offer(qubit, gain)
            if cost + UNIT <= budget:
                self.enqueue(qubit, cost)
        return 0

    cdef inline int enqueue(self, int32_t qubit, size_t estimate) except -1 nogil:
        cdef size_t bucket = max(self.lowest, estimate // BUCKET_WIDTH)
        if bucket >= self.buckets.size():
            self.buckets.resize(2 * bucket + 32, -1)
        self.entries.push_back(Entry(qubit, self.labels[qubit].cost, self.buckets[bucket]))
        self.buckets[bucket] = self.entries.size() - 1
        return 0
