# The chains, which may overlap, the prices of the qubits, and the trimming of a chain.

cdef enum:
    UNIT = 16  # the price of a qubit that nobody has wanted
    HIGHEST_PRICE = 64 * UNIT
    BARRED = 1 << 28  # the price of a qubit that may not be used, and more than any chain may cost

ctypedef pair[int32_t, int32_t] Use  # a variable and a qubit of its chain


@cython.final
cdef class Chains:
    """Two chains *touch* if a coupler joins them. To share a qubit is not to touch."""

    cdef Graph problem
    cdef Graph chip
    cdef vector[vector[int32_t]] qubits  # of each variable
    cdef vector[vector[int32_t]] users  # of each qubit
    cdef int64_t size  # of all chains together
    cdef int64_t overlaps  # the users of qubits beyond the first
    cdef int64_t work

    cdef vector[int32_t] prices  # for one more user
    cdef vector[double] history  # of each qubit's overlaps
    cdef double pressure  # what each present user adds to a price
    cdef bint may_overlap

    # Of the chain that is being trimmed:
    cdef vector[int32_t] contacts  # the couplers to each neighbour's chain. Other variables have far more.
    cdef vector[uint8_t] is_inside
    cdef vector[int32_t] reached
    cdef vector[Use] trimmed  # what trimming has freed since this was cleared

    def __init__(self, Graph problem not None, Graph chip not None):
        self.problem = problem
        self.chip = chip
        self.qubits.resize(problem.nodes)
        self.users.resize(chip.nodes)
        self.prices.assign(chip.nodes, UNIT)
        self.history.assign(chip.nodes, 0)
        self.contacts.assign(problem.nodes, BARRED)
        self.is_inside.assign(chip.nodes, False)
        self.may_overlap = True

    cdef inline void reprice(self, int32_t qubit) noexcept nogil:
        cdef int64_t users = self.users[qubit].size()
        cdef double price = UNIT * (1 + self.history[qubit]) * (1 + self.pressure * users)
        if users and not self.may_overlap:
            self.prices[qubit] = BARRED
        else:
            self.prices[qubit] = <int32_t>min(price + 0.5, <double>HIGHEST_PRICE)

    cdef int add(self, int32_t v, int32_t qubit) except -1 nogil:
        self.overlaps += not self.users[qubit].empty()
        self.size += 1
        self.qubits[v].push_back(qubit)
        self.users[qubit].push_back(v)
        self.reprice(qubit)
        return 0

    cdef void remove(self, int32_t v, int32_t qubit) noexcept nogil:
        discard(self.qubits[v], qubit)
        discard(self.users[qubit], v)
        self.size -= 1
        self.overlaps -= not self.users[qubit].empty()
        self.reprice(qubit)

    cdef void clear(self, int32_t v) noexcept nogil:
        while not self.qubits[v].empty():
            self.remove(v, self.qubits[v].back())

    cdef int assign(self, int32_t v, const vector[int32_t]& chain) except -1 nogil:
        cdef size_t i
        self.clear(v)
        for i in range(chain.size()):
            self.add(v, chain[i])
        return 0

    cdef bint is_overlapping(self, int32_t v) noexcept nogil:
        cdef int32_t qubit
        for qubit in self.qubits[v]:
            if self.users[qubit].size() > 1:
                return True
        return False

    cdef int64_t price_of(self, const vector[int32_t]& chain) noexcept nogil:
        cdef int64_t total = 0
        cdef size_t i
        for i in range(chain.size()):
            total += self.prices[chain[i]]
        return total

    cdef int trim(self, int32_t v, bint gives_ends) except -1 nogil:
        """Free the qubits that the chain needs neither to be connected nor to touch what it now touches.

        With `gives_ends`, an unshared end that serves one neighbour goes to it, if its chain is shorter.
        """
        cdef vector[int32_t]* chain = &self.qubits[v]
        cdef int64_t size_before = 0
        cdef int64_t surplus = 0  # of inner couplers over qubits, which is -1 in a tree
        cdef int64_t i
        cdef int32_t qubit
        if chain.size() < 2:
            return 0
        self.set_contacts(v, 0)
        for qubit in chain[0]:
            surplus += self.inner_degree(qubit) - 1
            self.is_inside[qubit] = True
            self.count_contacts(qubit, 1)
        while size_before != <int64_t>chain.size():
            size_before = chain.size()
            for i in reversed(range(size_before)):
                if chain.size() > 1:
                    self.shed(v, chain[0][i], surplus >= 0, gives_ends)
        for qubit in chain[0]:
            self.is_inside[qubit] = False
        self.set_contacts(v, BARRED)
        return 0

    cdef int shed(self, int32_t v, int32_t qubit, bint has_cycles, bint gives_ends) except -1 nogil:
        """Take the qubit from the chain that is being trimmed, if that can spare it."""
        cdef int32_t degree = self.inner_degree(qubit)
        cdef int32_t heir = -1
        cdef int32_t lost
        if degree > 1 and not has_cycles:
            return 0
        lost = self.count_contacts(qubit, -1, &heir)
        if lost == 0 and (degree == 1 or self.is_connected_without(v, qubit)):
            self.trimmed.push_back(Use(v, qubit))
        elif gives_ends and lost == 1 and degree == 1 and self.may_give(v, qubit, heir):
            self.add(heir, qubit)
            self.contacts[heir] = 1
        else:
            self.count_contacts(qubit, 1)
            return 0
        self.is_inside[qubit] = False
        self.remove(v, qubit)
        return 0

    cdef inline bint may_give(self, int32_t v, int32_t qubit, int32_t heir) noexcept nogil:
        return self.users[qubit].size() == 1 and self.qubits[heir].size() + 1 < self.qubits[v].size()

    cdef void set_contacts(self, int32_t v, int32_t count) noexcept nogil:
        cdef int32_t i
        for i in range(self.problem.starts[v], self.problem.starts[v + 1]):
            self.contacts[self.problem.neighbours[i]] = count

    cdef int32_t count_contacts(self, int32_t qubit, int32_t step, int32_t* last_lost=NULL) noexcept nogil:
        """Add the step for each of the qubit's couplers to a chain. Say how many neighbours that leaves with none."""
        cdef int32_t lost = 0
        cdef int32_t i, user
        self.work += 2 * self.chip.degree(qubit)
        for i in range(self.chip.starts[qubit], self.chip.starts[qubit + 1]):
            for user in self.users[self.chip.neighbours[i]]:
                self.contacts[user] += step
                if self.contacts[user] == 0:
                    lost += 1
                    last_lost[0] = user
        return lost

    cdef inline int32_t inner_degree(self, int32_t qubit) noexcept nogil:
        cdef int32_t degree = 0
        cdef int32_t i
        for i in range(self.chip.starts[qubit], self.chip.starts[qubit + 1]):
            degree += self.is_inside[self.chip.neighbours[i]]
        return degree

    cdef int is_connected_without(self, int32_t v, int32_t left_out) except -1 nogil:
        cdef size_t turn = 0
        cdef int32_t qubit = self.qubits[v][self.qubits[v][0] == left_out]
        cdef int32_t i
        self.is_inside[left_out] = False
        self.is_inside[qubit] = False
        self.reached.assign(1, qubit)
        while turn < self.reached.size():
            qubit = self.reached[turn]
            turn += 1
            self.work += self.chip.degree(qubit)
            for i in range(self.chip.starts[qubit], self.chip.starts[qubit + 1]):
                if self.is_inside[self.chip.neighbours[i]]:
                    self.is_inside[self.chip.neighbours[i]] = False
                    self.reached.push_back(self.chip.neighbours[i])
        for qubit in self.qubits[v]:
            self.is_inside[qubit] = True
        return self.reached.size() + 1 == self.qubits[v].size()


cdef inline void discard(vector[int32_t]& values, int32_t value) noexcept nogil:
    """The last value takes its place. It must be there."""
    cdef size_t i = values.size() - 1
    while values[i] != value:
        i -= 1
    values.data()[i] = values.back()
    values.pop_back()
