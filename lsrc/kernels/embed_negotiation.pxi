# Passes that reroute every chain, while the prices of contested qubits rise.


@cython.final
cdef class Router:
    cdef Chains chains
    cdef Grower grower
    cdef uint64_t random
    cdef int64_t unpolled
    cdef vector[int32_t] order  # of the variables in a pass
    cdef vector[Keyed] roots
    cdef vector[int32_t] cheapest  # chain of the variable that is being rerouted
    cdef vector[Use] borrowed  # from its neighbours
    cdef vector[vector[int32_t]] best  # the smallest embedding, or empty
    cdef int64_t best_size

    def __init__(self, Graph problem not None, Fabric fabric not None, uint64_t seed):
        cdef int32_t v
        self.random = seed
        self.chains = Chains(problem, fabric.graph)
        self.grower = Grower(self.chains, random_bits(&self.random))
        self.best_size = INT32_MAX
        for v in range(problem.nodes):
            require(problem.degree(v) > 0, "each variable needs a neighbour")
            self.order.push_back(v)

    def negotiate(self, Placement placement not None):
        cdef int32_t v
        require(placement.problem is self.chains.problem, "the placement is of another problem")
        require(placement.fabric.graph is self.chains.chip, "the placement is on other qubits")
        self.chains.pressure = 0.3
        for v in self.order:
            self.chains.clear(v)
            self.chains.add(v, placement.homes[v])
        with nogil:
            self.run_passes()

    def adopt(self, const int64_t[::1] offsets, const int32_t[::1] qubits):
        cdef int32_t v
        cdef int64_t i
        check_rows(offsets, qubits, self.order.size(), self.chains.chip.nodes, False)
        for v in self.order:
            self.chains.clear(v)
            for i in range(offsets[v], offsets[v + 1]):
                self.chains.add(v, qubits[i])
        for v in self.order:
            self.chains.trim(v, False)
        self.keep_if_best()

    def shorten(self):
        cdef int32_t v
        if self.best.empty():
            return
        with nogil:
            for v in self.order:
                self.chains.assign(v, self.best[v])
            self.chains.may_overlap = False
            self.chains.history.assign(self.chains.chip.nodes, 0)
            for v in range(self.chains.chip.nodes):
                self.chains.reprice(v)
            for v in range(<int>15):
                if self.best_size == self.order.size():
                    break
                self.reroute_all(False)
                self.keep_if_best()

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

    cdef int run_passes(self) except -1 nogil:
        cdef int64_t fewest = INT32_MAX
        cdef int64_t stalled = 0
        cdef int64_t turn
        for turn in range(400):
            self.reroute_all(turn == 0)
            self.keep_if_best()
            if self.best_size == self.order.size() or (turn >= 60 and not self.best.empty()):
                break
            if self.best.empty():
                stalled += 1
                if self.chains.overlaps < 0.95 * fewest:
                    fewest = self.chains.overlaps
                    stalled = 0
                if turn > 0 and self.chains.size > 2 * self.chains.chip.nodes + 50:
                    break
                if stalled > 8 + 1000 // (fewest + 5):
                    break
            self.update_prices()
        return 0

    cdef int keep_if_best(self) except -1 nogil:
        if self.chains.overlaps == 0 and self.chains.size < self.best_size:
            self.best = self.chains.qubits
            self.best_size = self.chains.size
        return 0

    cdef void update_prices(self) noexcept nogil:
        cdef int64_t excess
        cdef int32_t qubit
        if self.chains.overlaps:
            self.chains.pressure = min(1.15 * self.chains.pressure, 4)
        else:
            self.chains.pressure *= 0.5
        for qubit in range(self.chains.chip.nodes):
            excess = max(<int64_t>self.chains.users[qubit].size() - 1, 0)
            if self.chains.history[qubit] or not self.chains.users[qubit].empty():
                self.chains.history[qubit] = 0.97 * self.chains.history[qubit] + 0.1 * excess
                self.chains.reprice(qubit)

    cdef int reroute_all(self, bint is_first) except -1 nogil:
        cdef int32_t v
        cdef size_t i, other
        for i in range(self.order.size()):
            other = i + random_below(&self.random, self.order.size() - i)
            v = self.order[other]
            self.order[other] = self.order[i]
            self.order[i] = v
            self.chains.work = 0
            self.reroute(v, is_first)
            spend(&self.unpolled, self.chains.work)
        return 0

    cdef int reroute(self, int32_t v, bint is_first) except -1 nogil:
        cdef bint must_move = is_first or (self.chains.pressure > 1 and self.chains.is_overlapping(v) and random_unit(&self.random) < 1)
        cdef bint has_moved = False
        cdef int64_t budget, price
        cdef int32_t i
        cdef Use use
        cdef Keyed root
        self.cheapest = self.chains.qubits[v]
        self.chains.clear(v)
        self.chains.trimmed.clear()
        if not is_first and (must_move or random_unit(&self.random) < 0):
            for i in range(self.chains.problem.starts[v], self.chains.problem.starts[v + 1]):
                self.chains.trim(self.chains.problem.neighbours[i], False)
        self.borrowed = self.chains.trimmed
        budget = self.chains.price_of(self.cheapest) + <int64_t>(0.3 * UNIT)
        for use in self.borrowed:
            budget += self.chains.prices[use.second]
        if must_move:
            budget = BARRED - 1
        self.grower.aim(v)
        self.grower.choose_roots(<int>3, self.roots)
        for root in self.roots:
            if not self.grower.grow(root.second, min(budget + <int64_t>(0 * UNIT), BARRED - 1)):
                continue
            self.chains.assign(v, self.grower.tree)
            self.chains.trim(v, False)
            self.grower.tree = self.chains.qubits[v]
            self.chains.clear(v)
            price = self.chains.price_of(self.grower.tree)
            if price <= budget:
                budget = price - 1
                self.cheapest = self.grower.tree
                has_moved = True
        if not has_moved:
            for use in self.borrowed:
                self.chains.add(use.first, use.second)
        self.chains.assign(v, self.cheapest)
        self.chains.trim(v, True)
        return 0
