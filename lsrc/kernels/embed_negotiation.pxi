# Passes that reroute the chains, while the prices of contested qubits rise.

cdef int64_t BARGAINING_PASSES = 32
cdef double FIRST_PRESSURE = 0.4
cdef double PRESSURE_GROWTH = 1.052  # in each pass of bargaining, which ends at a pressure of 2
cdef double HIGHEST_PRESSURE = 8
cdef double FIRST_GRUDGE = 0.35  # what each excess user adds to a qubit's history in a pass
cdef double HIGHEST_GRUDGE = 0.7
cdef double MEMORY = 0.95  # the share of history that outlasts a pass
cdef double BYSTANDERS = 0.1  # the share of chains without overlaps that a pass of settling reroutes
cdef int64_t DEADLOCK = 8  # passes in which the overlaps do not fall
cdef int64_t SHORTENING_PASSES = 8

cdef int64_t ROOTS = 3
cdef int64_t TOLERANCE = 9 * UNIT // 10  # by which a new chain may be dearer than the old one
cdef double BORROWING = 0.7  # the chance that a chain may use the ends of its neighbours
cdef double EVICTION = 0.15  # the chance that an overlapping chain moves at any price, at a pressure above 1

# The work that a search gets however badly it goes, and after which it must look promising.
cdef int64_t SHORT_TRIAL = 1 << 25
cdef int64_t LONG_TRIAL = 1 << 28


@cython.final
cdef class Router:
    """After the first pass, the chains of all coupled variables touch. So no overlaps means an embedding."""

    cdef Chains chains
    cdef Grower grower
    cdef uint64_t random
    cdef readonly int64_t work
    cdef int64_t unpolled
    cdef vector[int32_t] order  # of the variables in a pass
    cdef vector[vector[int32_t]] best  # the smallest embedding, or empty
    cdef int64_t best_size

    # Of the variable that is being rerouted:
    cdef vector[Keyed] roots
    cdef vector[int32_t] cheapest  # of its chains so far
    cdef vector[Use] borrowed  # from its neighbours

    def __init__(self, Graph problem not None, Fabric fabric not None, uint64_t seed):
        cdef int32_t v
        self.random = seed
        self.chains = Chains(problem, fabric.graph)
        self.grower = Grower(self.chains, fabric, random_bits(&self.random))
        self.best_size = INT32_MAX
        for v in range(problem.nodes):
            require(problem.degree(v) > 0, "each variable needs a neighbour")
            self.order.push_back(v)

    def negotiate(self, Placement placement not None):
        cdef int32_t v
        require(placement.problem is self.chains.problem, "the placement is of another problem")
        require(placement.fabric.graph is self.chains.chip, "the placement is on other qubits")
        require(self.chains.size == 0, "a router searches once")
        self.chains.pressure = FIRST_PRESSURE
        for v in self.order:
            self.chains.add(v, placement.homes[v])
        with nogil:
            if self.connect() and self.bargain():
                self.settle()
            self.shorten()

    def improve(self, const int64_t[::1] offsets, const int32_t[::1] qubits):
        cdef int32_t v
        cdef int64_t i
        check_rows(offsets, qubits, self.order.size(), self.chains.chip.nodes, False)
        require(self.chains.size == 0, "a router searches once")
        for v in self.order:
            require(offsets[v] < offsets[v + 1], "each variable needs a qubit")
            for i in range(offsets[v], offsets[v + 1]):
                self.chains.add(v, qubits[i])
        with nogil:
            self.keep_if_best()
            self.shorten()

    def result(self):
        cdef vector[int64_t] offsets = vector[int64_t](1, 0)
        cdef vector[int32_t] qubits
        cdef size_t v
        if self.best.empty():
            return None
        for v in range(self.best.size()):
            qubits.insert(qubits.end(), self.best[v].begin(), self.best[v].end())
            offsets.push_back(qubits.size())
        return int64s(offsets), int32s(qubits)

    cdef int connect(self) except -1 nogil:
        """Give each variable its first chain. Say False if they need several times the chip."""
        cdef int32_t v
        self.shuffle()
        for v in self.order:
            self.reroute(v, True, False)
            if self.work > SHORT_TRIAL and self.chains.size > 3 * self.chains.chip.nodes:
                return False
        self.keep_if_best()
        return True

    cdef int bargain(self) except -1 nogil:
        """Reroute all chains under a slowly rising pressure. Say whether it is worth going on."""
        cdef int64_t turn
        for turn in range(BARGAINING_PASSES):
            if self.is_perfect() or (turn > 0 and self.is_hopeless()):
                return False
            self.raise_prices(PRESSURE_GROWTH, FIRST_GRUDGE)
            self.run_pass(1)
        return True

    cdef int settle(self) except -1 nogil:
        """Reroute the chains that overlap until none does, or the overlaps stop falling. Few get more patience."""
        cdef int64_t fewest = self.chains.overlaps
        cdef int64_t stalled = 0
        cdef double grudge = FIRST_GRUDGE
        while self.chains.overlaps and stalled < 6 + 1500 // (fewest + 5) and not self.is_hopeless():
            grudge = min(1.03 * grudge, HIGHEST_GRUDGE)
            self.raise_prices(1.1, grudge)
            if stalled % DEADLOCK == DEADLOCK - 1:
                self.break_deadlock()
            self.run_pass(BYSTANDERS)
            stalled += 1
            if self.chains.overlaps < 0.95 * fewest:
                fewest = self.chains.overlaps
                stalled = 0
        return 0

    cdef int break_deadlock(self) except -1 nogil:
        """Move some overlapping chains of one qubit away, and make their neighbours follow.

        A chain with too short a shore for all its neighbours would not grow otherwise, since it overlaps nothing.
        """
        cdef int32_t v, qubit, i
        for v in self.order:
            if self.chains.qubits[v].size() == 1 and self.chains.is_overlapping(v) and random_below(&self.random, 2):
                qubit = self.wander(self.chains.qubits[v][0])
                self.chains.clear(v)
                self.chains.add(v, qubit)
                for i in range(self.chains.problem.starts[v], self.chains.problem.starts[v + 1]):
                    self.reroute(self.chains.problem.neighbours[i], True, False)
        return 0

    cdef int32_t wander(self, int32_t qubit) noexcept nogil:
        """Where a short random walk first meets a free qubit, or else ends."""
        cdef int32_t step, coupler
        for step in range(32):
            coupler = self.chains.chip.starts[qubit] + random_below(&self.random, self.chains.chip.degree(qubit))
            qubit = self.chains.chip.neighbours[coupler]
            if self.chains.users[qubit].empty():
                break
        return qubit

    cdef int shorten(self) except -1 nogil:
        """Reroute the chains of the best embedding through free qubits, which all cost the same."""
        cdef int32_t v, qubit
        cdef int64_t turn
        if self.best.empty():
            return 0
        for v in self.order:
            self.chains.assign(v, self.best[v])
        self.chains.may_overlap = False
        for qubit in range(self.chains.chip.nodes):
            self.chains.history[qubit] = 0
            self.chains.reprice(qubit)
        for turn in range(SHORTENING_PASSES):
            if not self.is_perfect():
                self.run_pass(1)
        return 0

    cdef inline bint is_perfect(self) noexcept nogil:
        return self.best_size == <int64_t>self.order.size()

    cdef bint is_hopeless(self) noexcept nogil:
        """To end an overlap takes about one more qubit. And chains that all overlap many times seldom part."""
        if self.work > SHORT_TRIAL and self.chains.size + self.chains.overlaps > 1.1 * self.chains.chip.nodes:
            return True
        return self.work > LONG_TRIAL and self.chains.overlaps > 2 * <int64_t>self.order.size()

    cdef int keep_if_best(self) except -1 nogil:
        if self.chains.overlaps == 0 and self.chains.size < self.best_size:
            self.best = self.chains.qubits
            self.best_size = self.chains.size
        return 0

    cdef void raise_prices(self, double growth, double grudge) noexcept nogil:
        cdef int64_t users
        cdef int32_t qubit
        self.chains.pressure = min(growth * self.chains.pressure, HIGHEST_PRESSURE)
        self.chains.work += self.chains.chip.nodes
        for qubit in range(self.chains.chip.nodes):
            users = self.chains.users[qubit].size()
            if users or self.chains.history[qubit]:
                self.chains.history[qubit] = MEMORY * self.chains.history[qubit] + grudge * max(users - 1, 0)
                self.chains.reprice(qubit)

    cdef void shuffle(self) noexcept nogil:
        cdef size_t i
        for i in range(1, self.order.size()):
            swap[int32_t](self.order[i], self.order[random_below(&self.random, i + 1)])

    cdef int run_pass(self, double share) except -1 nogil:
        """Reroute each chain that overlaps, and a share of the others."""
        cdef bint is_overlapping, must_move
        cdef int32_t v
        self.shuffle()
        for v in self.order:
            is_overlapping = self.chains.is_overlapping(v)
            if is_overlapping or random_unit(&self.random) < share:
                must_move = is_overlapping and self.chains.pressure > 1 and random_unit(&self.random) < EVICTION
                self.reroute(v, must_move, must_move or random_unit(&self.random) < BORROWING)
        return self.keep_if_best()

    cdef int reroute(self, int32_t v, bint must_move, bint borrows) except -1 nogil:
        """Give the variable the cheapest of a few new chains, or leave all as it was if the old one is cheaper.

        If it `borrows`, its neighbours first give up the qubits that served only to reach it.
        """
        cdef int64_t budget
        cdef int32_t i
        cdef Use use
        self.cheapest = self.chains.qubits[v]
        self.chains.clear(v)
        self.chains.trimmed.clear()
        if borrows:
            for i in range(self.chains.problem.starts[v], self.chains.problem.starts[v + 1]):
                self.chains.trim(self.chains.problem.neighbours[i], False)
        self.borrowed = self.chains.trimmed
        budget = self.chains.price_of(self.cheapest) + TOLERANCE
        for use in self.borrowed:
            budget += self.chains.prices[use.second]
        if not self.find_cheapest(v, BARRED - 1 if must_move else budget):
            for use in self.borrowed:
                self.chains.add(use.first, use.second)
        self.chains.assign(v, self.cheapest)
        self.chains.trim(v, True)
        self.chains.work += 200  # for all that is not counted
        self.work += self.chains.work
        spend(&self.unpolled, self.chains.work)
        self.chains.work = 0
        return 0

    cdef int find_cheapest(self, int32_t v, int64_t budget) except -1 nogil:
        """Grow a tree from each root, and say whether any was within the budget."""
        cdef bint is_found = False
        cdef Keyed root
        self.grower.aim(v)
        self.grower.choose_roots(ROOTS, self.roots)
        for root in self.roots:
            if self.grower.grow(root.second, budget):
                self.chains.assign(v, self.grower.tree)
                self.chains.trim(v, False)
                self.cheapest = self.chains.qubits[v]
                self.chains.clear(v)
                budget = self.chains.price_of(self.cheapest) - 1
                is_found = True
        return is_found
