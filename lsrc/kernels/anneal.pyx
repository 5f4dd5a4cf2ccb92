"""Simulated annealing of a sum of products of literals, at any degree.

Each variable's field, the energy with it at 1 less the energy with it at 0, is kept up to date. A
proposal therefore costs one comparison, and only an accepted flip visits the variable's terms.
"""

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .common cimport check_rows, float64s, negated_like, random_below, random_unit, require, scramble, spend, variable_of

cdef double HOPELESS = 20  # an uphill move of this many temperatures has a chance of 2e-9


cdef struct Coupling:
    int32_t other
    double weight


cdef struct Product:
    double coefficient
    int32_t false  # how many of its literals are false
    int32_t mixed  # the XOR of those literals: the literal itself when there is just one


@cython.final
cdef class Landscape:
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] literals
    cdef const double[::1] coefficients
    cdef vector[double] linear
    cdef vector[vector[Coupling]] couplings
    cdef vector[int64_t] rows  # of the terms above degree 2
    cdef vector[vector[int32_t]] uses  # for each variable, indices into `rows`, inverted where it is negated

    def __init__(
        self, const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients,
        int64_t variables,
    ):
        cdef int64_t row, unpolled = 0
        check_rows(offsets, literals, coefficients.shape[0], variables, True)
        require(self.linear.empty(), "a landscape cannot be changed")
        self.offsets, self.literals, self.coefficients = offsets, literals, coefficients
        self.linear.resize(variables)
        self.couplings.resize(variables)
        self.uses.resize(variables)
        for row in range(coefficients.shape[0]):
            self.add(row)
            spend(&unpolled, 16 * (1 + offsets[row + 1] - offsets[row]))

    cdef int add(self, int64_t row) except -1:
        cdef int64_t i, start = self.offsets[row], degree = self.offsets[row + 1] - start
        cdef double weight = self.coefficients[row]
        cdef int32_t a, b
        if degree == 1:
            a = self.literals[start]
            self.linear[variable_of(a)] += weight if a >= 0 else -weight
        elif degree == 2:
            for i in range(2):
                a, b = self.literals[start + i], self.literals[start + 1 - i]
                self.couplings[variable_of(a)].push_back(
                    Coupling(variable_of(b), weight if (a < 0) == (b < 0) else -weight)
                )
                if b < 0:
                    self.linear[variable_of(a)] += weight if a >= 0 else -weight
        elif degree:
            for i in range(start, start + degree):
                a = self.literals[i]
                self.uses[variable_of(a)].push_back(negated_like(self.rows.size(), a))
            self.rows.push_back(row)
        return 0


@cython.final
cdef class Walker:
    cdef Landscape landscape
    cdef uint8_t* bits
    cdef vector[double] fields
    cdef vector[Product] products
    cdef double energy  # less the energy at the start
    cdef uint64_t random
    cdef int64_t work

    cdef inline void pull(self, int32_t literal, double amount) noexcept nogil:
        """Making the literal true now costs `amount` more."""
        self.fields[variable_of(literal)] += amount if literal >= 0 else -amount

    cdef inline void pull_others(self, int64_t row, int32_t skipped, double amount) noexcept nogil:
        cdef int64_t i
        for i in range(self.landscape.offsets[row], self.landscape.offsets[row + 1]):
            if variable_of(self.landscape.literals[i]) != skipped:
                self.pull(self.landscape.literals[i], amount)

    cdef int start(self) except -1 nogil:
        cdef Coupling coupling
        cdef Product product
        cdef int64_t row, i
        cdef int32_t literal
        cdef size_t v
        self.fields = self.landscape.linear
        for v in range(self.fields.size()):
            for coupling in self.landscape.couplings[v]:
                self.fields[v] += coupling.weight * self.bits[coupling.other]
        for row in self.landscape.rows:
            product = Product(self.landscape.coefficients[row], 0, 0)
            for i in range(self.landscape.offsets[row], self.landscape.offsets[row + 1]):
                literal = self.landscape.literals[i]
                if self.bits[variable_of(literal)] == (literal < 0):
                    product.false += 1
                    product.mixed ^= literal
            if product.false == 0:
                self.pull_others(row, -1, product.coefficient)
            elif product.false == 1:
                self.pull(product.mixed, product.coefficient)
            self.products.push_back(product)
        return 0

    cdef void flip_products(self, int32_t v) noexcept nogil:
        """A product pulls on a literal only while all its other literals are true."""
        cdef int32_t use, literal
        cdef Product* product
        for use in self.landscape.uses[v]:
            product, literal = &self.products[variable_of(use)], negated_like(v, use)
            if self.bits[v] != (use < 0):
                product.false -= 1
                product.mixed ^= literal
                if product.false == 1:
                    self.pull(product.mixed, product.coefficient)
                elif product.false == 0:
                    self.pull_others(self.landscape.rows[variable_of(use)], v, product.coefficient)
            else:
                if product.false == 1:
                    self.pull(product.mixed, -product.coefficient)
                elif product.false == 0:
                    self.pull_others(self.landscape.rows[variable_of(use)], v, -product.coefficient)
                product.false += 1
                product.mixed ^= literal
        self.work += self.landscape.uses[v].size()

    cdef inline void propose(self, int32_t v, double beta) noexcept nogil:
        cdef double direction = 1 - 2 * <int>self.bits[v], change = direction * self.fields[v], x = beta * change
        cdef double chance
        cdef Coupling coupling
        cdef double* fields = self.fields.data()
        if x > 0:
            if x > HOPELESS:
                return
            chance = random_unit(&self.random)
            # The first terms of the series refuse most moves without a call to exp.
            if chance * (1 + x * (1 + x * (0.5 + x * (1.0 / 6)))) >= 1 or chance >= exp(-x):
                return
        self.bits[v] ^= 1
        self.energy += change
        for coupling in self.landscape.couplings[v]:
            fields[coupling.other] += direction * coupling.weight
        self.work += self.landscape.couplings[v].size()
        if not self.products.empty():
            self.flip_products(v)


cdef int check_state(Landscape landscape, const uint8_t[::1] state) except -1:
    cdef Py_ssize_t v
    for v in range(state.shape[0]):
        require(state[v] < 2, "the state must hold bits")
    return require(state.shape[0] == <int64_t>landscape.linear.size(), "the state must have one bit a variable")


def anneal(
    Landscape landscape not None, uint8_t[::1] state, const double[::1] betas, uint64_t seed,
    int64_t frozen=0, bint at_random=False, const uint8_t[::1] held=None, bint last=False,
):
    cdef Walker walker = Walker()
    cdef int64_t count = state.shape[0], step, v, unpolled = 0, total = 1 + landscape.literals.shape[0]
    cdef vector[uint8_t] best
    cdef double lowest = 0
    check_state(landscape, state)
    require(0 <= frozen <= count, "frozen is out of range")
    cdef bint holding = held is not None
    require(not holding or held.shape[0] == count, "held must have one flag a variable")
    if frozen == count:
        return 1
    walker.landscape, walker.bits, walker.random = landscape, &state[0], scramble(seed)
    with nogil:
        walker.start()
        best.assign(walker.bits, walker.bits + count)
        for step in range(betas.shape[0]):
            if at_random:
                walker.propose(frozen + random_below(&walker.random, count - frozen), betas[step])
            else:
                for v in range(frozen, count):
                    if not (holding and held[v]):
                        walker.propose(v, betas[step])
            if walker.energy < lowest and not (at_random or last):
                lowest = walker.energy
                memcpy(best.data(), walker.bits, count)
            walker.work += 1 if at_random else count
            total += walker.work
            spend(&unpolled, 4 + walker.work)
            walker.work = 0
        if not (at_random or last):
            memcpy(walker.bits, best.data(), count)
    return total


def fields(Landscape landscape not None, uint8_t[::1] state):
    cdef Walker walker = Walker()
    check_state(landscape, state)
    walker.landscape, walker.bits = landscape, &state[0] if state.shape[0] else NULL
    walker.start()
    return float64s(walker.fields)
