"""Simulated annealing of a sum of products of literals, at any degree, with one read in each lane of a vector.

Each variable's field, the energy with it at 1 less the energy with it at 0, is kept up to date. A proposal
therefore costs one comparison, and a variable's terms are visited only if it flips in some lane. Fields are
integers, so they never drift. They have 32 bits as long as the heat hides the rounding, and then 64.
"""

cimport cython
from libc.math cimport fabs, frexp, ldexp, log, round
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .common cimport check_rows, float64s, negated_like, random_bits, require, scramble, spend, variable_of

cdef extern from "lanes.h" nogil:
    bint _has_avx2 "has_avx2"()

    cdef cppclass One "1":
        pass
    cdef cppclass Eight "8":
        pass
    cdef cppclass Sixteen "16":
        pass

    cdef cppclass Lanes[T, N]:
        int COUNT, BITS
        Lanes[T, N] all(int64_t)
        Lanes[T, N] exponential(uint32_t, const uint32_t*, float)
        Lanes[T, N] operator+(Lanes[T, N])
        Lanes[T, N] operator-(Lanes[T, N])
        Lanes[T, N] operator&(Lanes[T, N])
        Lanes[T, N] operator^(Lanes[T, N])
        Lanes[T, N] operator~()
        Lanes[T, N] negative()
        int64_t get(int)
        void set(int, int64_t)
        bint any()
        void add_to(double*)

ctypedef Lanes[int32_t, Eight] Coarse8
ctypedef Lanes[int32_t, Sixteen] Coarse16
ctypedef Lanes[int64_t, One] Fine1
ctypedef Lanes[int64_t, Eight] Fine8
ctypedef Lanes[int32_t, One] Coarse1

ctypedef fused lanes:
    Coarse1
    Coarse8
    Coarse16
    Fine1
    Fine8

cdef enum:
    MOST_LANES = 16
    FINER = 32  # how many more bits a fine weight has than a coarse one
    HIDDEN = 64  # a temperature of so many coarse units hides their rounding

LANES = MOST_LANES


def has_avx2():
    return _has_avx2()


cdef struct Weight:
    int64_t fine
    int32_t coarse
    int32_t other  # of a coupling, the variable; of a product, its row


@cython.final
cdef class Landscape:
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] literals
    cdef int exponent  # a coarse unit is 2 to this power, which keeps every field below 2**30 units
    cdef bint is_rounded  # whether coarse weights differ from fine ones
    cdef vector[Weight] linear
    cdef vector[vector[Weight]] couplings
    cdef vector[Weight] products  # the terms above degree 2
    cdef vector[vector[int32_t]] uses  # for each variable, its products, inverted where it is negated

    def __init__(
        self, const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients,
        int64_t variables,
    ):
        cdef int64_t row, i, unpolled = 0
        cdef double largest = 0, strongest = 0
        cdef vector[double] reaches
        cdef int shift
        check_rows(offsets, literals, coefficients.shape[0], variables, True)
        require(self.linear.empty(), "a landscape cannot be changed")
        self.offsets, self.literals = offsets, literals
        self.linear.resize(variables)
        self.couplings.resize(variables)
        self.uses.resize(variables)
        reaches.resize(variables)
        for row in range(coefficients.shape[0]):
            require(coefficients[row] - coefficients[row] == 0, "a coefficient is not finite")
            if offsets[row] < offsets[row + 1]:
                largest = max(largest, fabs(coefficients[row]))
        frexp(largest, &shift)  # so that no sum overflows
        for row in range(coefficients.shape[0]):
            for i in range(offsets[row], offsets[row + 1]):
                reaches[variable_of(literals[i])] += ldexp(fabs(coefficients[row]), -shift)
                strongest = max(strongest, reaches[variable_of(literals[i])])
        frexp(strongest, &self.exponent)
        self.exponent += shift - 29
        for row in range(coefficients.shape[0]):
            if offsets[row] < offsets[row + 1]:
                self.add(row, ldexp(coefficients[row], -self.exponent))
            spend(&unpolled, 16 * (1 + offsets[row + 1] - offsets[row]))

    cdef int add(self, int64_t row, double units) except -1:
        cdef int64_t i, start = self.offsets[row], degree = self.offsets[row + 1] - start
        cdef Weight weight = Weight(<int64_t>round(ldexp(units, FINER)), <int32_t>round(units), row)
        cdef int32_t a, b, sign
        self.is_rounded |= weight.coarse != units
        if degree == 1:
            self.add_linear(self.literals[start], weight)
        elif degree == 2:
            for i in range(2):
                a, b = self.literals[start + i], self.literals[start + 1 - i]
                sign = 1 if (a < 0) == (b < 0) else -1
                self.couplings[variable_of(a)].push_back(
                    Weight(sign * weight.fine, sign * weight.coarse, variable_of(b))
                )
                if b < 0:
                    self.add_linear(a, weight)
        else:
            for i in range(start, start + degree):
                a = self.literals[i]
                self.uses[variable_of(a)].push_back(negated_like(self.products.size(), a))
            self.products.push_back(weight)
        return 0

    cdef void add_linear(self, int32_t literal, Weight weight) noexcept:
        cdef Weight* total = &self.linear[variable_of(literal)]
        total.fine += weight.fine if literal >= 0 else -weight.fine
        total.coarse += weight.coarse if literal >= 0 else -weight.coarse


# A bit, or any other truth, is a mask below: all ones or all zeros in each lane.

cdef inline lanes signed_by(const Weight* weight, lanes up, lanes down) noexcept nogil:
    """The weight in the lanes `up`, and its negative in the lanes `down`."""
    cdef lanes each = up.all(weight.coarse if up.BITS == 32 else weight.fine)
    return (each & up) - (each & down)


cdef inline lanes is_false(int32_t literal, lanes* bits) noexcept nogil:
    return bits[variable_of(literal)] ^ bits.all(~(literal >> 31))


cdef inline void pull(
    Landscape landscape, const Weight* product, int32_t skipped, lanes falses, lanes amount, lanes* bits,
    lanes* fields,
) noexcept nogil:
    """Make each literal of the product but one cost `amount` more, where all others are true.

    `falses` counts the false literals, without the skipped one.
    """
    cdef int64_t i
    cdef int32_t literal, v
    cdef lanes share, sign
    for i in range(landscape.offsets[product.other], landscape.offsets[product.other + 1]):
        literal = landscape.literals[i]
        v, sign = variable_of(literal), bits.all(literal >> 31)
        if v != skipped:
            share = amount & (falses + is_false(literal, bits) - bits.all(1)).negative()
            fields[v] = fields[v] + ((share ^ sign) - sign)


cdef void start(Landscape landscape, lanes* bits, lanes* fields, lanes* falses) noexcept nogil:
    cdef lanes none = bits.all(0), every = bits.all(-1)
    cdef const Weight* weight
    cdef size_t v, k
    cdef int64_t i
    for v in range(landscape.linear.size()):
        fields[v] = signed_by(&landscape.linear[v], every, none)
        for k in range(landscape.couplings[v].size()):
            weight = &landscape.couplings[v][k]
            fields[v] = fields[v] + signed_by(weight, bits[weight.other], none)
    for k in range(landscape.products.size()):
        weight, falses[k] = &landscape.products[k], none
        for i in range(landscape.offsets[weight.other], landscape.offsets[weight.other + 1]):
            falses[k] = falses[k] - is_false(landscape.literals[i], bits)
        pull(landscape, weight, -1, falses[k], signed_by(weight, every, none), bits, fields)


cdef inline int64_t flip(
    Landscape landscape, int32_t v, lanes flips, lanes* bits, lanes* fields, lanes* falses
) noexcept nogil:
    """Returns the visits to terms."""
    cdef lanes down = flips & bits[v], up = flips ^ down, others, now_false
    cdef const Weight* weight = landscape.couplings[v].data()
    cdef const Weight* end = weight + landscape.couplings[v].size()
    cdef int32_t use, k
    bits[v] = bits[v] ^ flips
    while weight != end:
        fields[weight.other] = fields[weight.other] + signed_by(weight, up, down)
        weight += 1
    for use in landscape.uses[v]:
        k, now_false = variable_of(use), is_false(negated_like(v, use), bits)
        others = falses[k] + (now_false ^ flips)
        falses[k] = others - now_false
        if (flips & (others - bits.all(2)).negative()).any():
            weight = &landscape.products[k]
            pull(landscape, weight, v, others, signed_by(weight, flips & ~now_false, flips & now_false), bits, fields)
    return landscape.couplings[v].size() + landscape.uses[v].size()


cdef struct Batch:
    # Some reads, and how to anneal them.
    uint8_t* states
    const uint8_t* held
    int reads
    uint32_t* keys  # one for each read, by which it multiplies the random numbers that all share
    uint64_t random
    const double* betas
    int64_t steps, frozen
    bint at_random, last


cdef void load(const uint8_t* rows, int reads, int64_t count, lanes* masks) noexcept nogil:
    cdef int64_t v
    cdef int lane
    for v in range(count):
        for lane in range(reads):
            masks[v].set(lane, -(rows[lane * count + v] != 0))


cdef int64_t run(lanes* kind, Landscape landscape, Batch batch) except -1 nogil:
    """Returns the work done. Only the type of `kind` counts."""
    cdef int64_t count = landscape.linear.size(), step, v, first = batch.frozen, end = count
    cdef int64_t work, total = landscape.literals.shape[0], unpolled = 0
    cdef bint keeps_best = not (batch.last or batch.at_random)
    cdef vector[lanes] storage
    storage.resize((2 + keeps_best + (batch.held != NULL)) * count + landscape.products.size())
    cdef lanes* bits = storage.data()
    cdef lanes* fields = bits + count
    cdef lanes* falses = fields + count
    cdef lanes* held = falses + landscape.products.size()
    cdef lanes* best = held + count * (batch.held != NULL) if keeps_best else bits
    cdef lanes used = bits.all(0), change, flips, better
    cdef double[MOST_LANES] excess  # each read's energy, less its best
    cdef uint64_t random = batch.random
    cdef float scale
    cdef int lane
    for lane in range(bits.COUNT):
        excess[lane] = 0
        used.set(lane, -(lane < batch.reads))
    load(batch.states, batch.reads, count, bits)
    load(batch.states, batch.reads, count, best)
    if batch.held:
        load(batch.held, batch.reads, count, held)
    start(landscape, bits, fields, falses)
    for step in range(batch.steps):
        scale = min(log(2) / ldexp(batch.betas[step], landscape.exponent + 32 - bits.BITS), 1e25)
        if batch.at_random:
            first = batch.frozen + <int64_t>((random_bits(&random) >> 32) * (count - batch.frozen) >> 32)
            end = first + 1
        work = end - first
        for v in range(first, end):
            change = (fields[v] ^ bits[v]) - bits[v]
            flips = used & ~(bits.exponential(random_bits(&random), batch.keys, scale) - change).negative()
            if batch.held:
                flips = flips & ~held[v]
            if flips.any():
                work += flip(landscape, v, flips, bits, fields, falses)
                if keeps_best:
                    (change & flips).add_to(excess)
        if keeps_best:
            for lane in range(bits.COUNT):
                better.set(lane, -(excess[lane] < 0))
                excess[lane] = max(excess[lane], 0)
            for v in range(count if better.any() else 0):
                best[v] = best[v] ^ ((best[v] ^ bits[v]) & better)
        total += work
        spend(&unpolled, 4 + work)
    for v in range(count):
        for lane in range(batch.reads):
            batch.states[lane * count + v] = best[v].get(lane) & 1
    return total


cdef int64_t run_coarse(Landscape landscape, Batch batch) except -1 nogil:
    if batch.reads == 1:
        return run(<Coarse1*>NULL, landscape, batch)
    return run(<Coarse8*>NULL, landscape, batch) if batch.reads <= 8 else run(<Coarse16*>NULL, landscape, batch)


cdef int64_t run_fine(Landscape landscape, Batch batch) except -1 nogil:
    cdef int64_t skipped = 8 * landscape.linear.size()
    cdef Batch rest = batch
    if batch.reads <= 8:
        return run(<Fine1*>NULL, landscape, batch) if batch.reads == 1 else run(<Fine8*>NULL, landscape, batch)
    batch.reads, rest.reads = 8, batch.reads - 8
    rest.states, rest.keys, rest.held = batch.states + skipped, batch.keys + 8, batch.held + skipped if batch.held else NULL
    return run_fine(landscape, batch) + run_fine(landscape, rest)


def anneal(
    Landscape landscape not None, uint8_t[:, ::1] states, const double[::1] betas, uint64_t seed, int64_t first=0,
    *, int64_t frozen=0, const uint8_t[:, ::1] held=None, bint at_random=False, bint last=False,
):
    cdef int64_t count = landscape.linear.size(), step, work = 0
    cdef uint32_t[MOST_LANES] keys
    cdef int lane
    require(states.shape[0] <= MOST_LANES, "there are more states than lanes")
    require(states.shape[1] == count, "a state must have one bit a variable")
    require(0 <= frozen <= count, "frozen is out of range")
    require(
        held is None or (held.shape[0], held.shape[1]) == (states.shape[0], count), "held must be like the states"
    )
    for step in range(betas.shape[0]):
        require(betas[step] >= 0, "an inverse temperature is negative")
    if frozen == count or not states.shape[0] or not betas.shape[0]:
        return 1
    for lane in range(MOST_LANES):
        keys[lane] = scramble(scramble(seed) + first + lane) | 1
    cdef const uint8_t* flags = NULL
    if held is not None:
        flags = &held[0, 0]
    cdef Batch hot = Batch(
        &states[0, 0], flags, states.shape[0], &keys[0], scramble(~seed), &betas[0], 0, frozen, at_random, last
    )
    cdef Batch cold = hot
    while hot.steps < betas.shape[0] and not (
        landscape.is_rounded and HIDDEN * ldexp(betas[hot.steps], landscape.exponent) > 1
    ):
        hot.steps += 1
    cold.betas, cold.steps, cold.random = hot.betas + hot.steps, betas.shape[0] - hot.steps, scramble(hot.random)
    hot.last |= cold.steps > 0
    with nogil:
        if hot.steps:
            work += run_coarse(landscape, hot)
        if cold.steps:
            work += run_fine(landscape, cold)
    return work


def fields(Landscape landscape not None, const uint8_t[::1] state):
    cdef int64_t count = landscape.linear.size(), v
    cdef vector[Fine1] storage
    cdef vector[double] found
    require(state.shape[0] == count, "a state must have one bit a variable")
    storage.resize(2 * count + landscape.products.size())
    if count:
        load(&state[0], 1, count, storage.data())
        start(landscape, storage.data(), storage.data() + count, storage.data() + 2 * count)
    for v in range(count):
        found.push_back(ldexp(storage[count + v].get(0), landscape.exponent - FINER))
    return float64s(found)
