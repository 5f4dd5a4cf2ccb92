# The problem, indexed by variable. It never changes, so all searchers share it.

cdef enum:
    COST = 0  # the row that is minimised
    CLAUSES = 1  # the row of all hard clauses. Each of its products is 1 where a clause is false.
    FIRST_CONSTRAINT = 2

cdef struct Entry:
    # A variable in a row, and where its slope there is kept.
    int32_t variable
    int32_t row
    int32_t slope

cdef struct Pair:
    # What a variable's rise from 0 to 1 adds to the slope of its partner in a product of two.
    int32_t slope
    double change

cdef struct Factor:
    # A literal of a tracked product, and where the slope of its variable in that product's row is kept.
    int32_t literal
    int32_t slope

cdef struct Use:
    # A variable's place in a tracked product.
    int32_t product
    int32_t factor
    bint is_negated

cdef struct Cell:
    # A variable's place in a permutation matrix, whose `permutation` is -1 if it has none.
    int32_t permutation
    int32_t line
    int32_t column


cdef inline double sign_of(int32_t literal) noexcept nogil:
    return -1.0 if literal < 0 else 1.0


cdef void accumulate(vector[int64_t]& counts) noexcept:
    """Turn counts, of which that of item i is at i + 1, into the starts of the items' lists."""
    cdef size_t i
    for i in range(1, counts.size()):
        counts[i] += counts[i - 1]


@cython.final
cdef class SearchProblem:
    """Products of three or more literals, and all clauses, are *tracked*: a point counts their false literals."""

    cdef const int64_t[::1] offsets, starts
    cdef const int32_t[::1] literals
    cdef const double[::1] coefficients, lows, highs, scales
    cdef readonly int32_t variables
    cdef int32_t rows, clauses
    cdef double noise

    # The slopes of the cost come first, then those of the clauses, and then those of each variable's constraints.
    cdef vector[int32_t] slope_of_literal
    cdef vector[int64_t] constraint_starts  # of each variable's stretch of the last part
    cdef vector[int32_t] constraint_of_slope
    cdef vector[int64_t] pair_starts, use_starts, factor_starts
    cdef vector[Pair] pairs
    cdef vector[Use] uses
    cdef vector[Factor] factors
    cdef vector[int32_t] term_of_product  # the clauses are the first tracked products

    # Moves are made by *movers*: each bit that belongs to no integer, and each integer.
    cdef const int64_t[::1] integer_starts, integer_weights
    cdef const int32_t[::1] integer_bits
    cdef vector[int32_t] integer_of, mover_of, free_movers
    cdef vector[int64_t] weight_of, highest
    cdef vector[int64_t] mover_starts  # of each row's entries, in which the lightest bit stands for an integer
    cdef vector[Entry] mover_entries
    cdef vector[vector[Entry]] integer_entries
    cdef vector[int32_t] private_entry  # of each row: that of an integer which is in no other row, or -1
    cdef vector[uint8_t] is_curved  # of each integer: whether the cost multiplies its bits

    cdef const int32_t[::1] permutation_sizes, permutation_cells
    cdef const uint8_t[::1] is_ordered
    cdef vector[int64_t] permutation_starts
    cdef vector[Cell] cell_of

    def __init__(self, int64_t variables, tuple terms, tuple rows, tuple integers, tuple permutations, double noise):
        require(self.slope_of_literal.empty() and not self.rows, "a problem cannot be changed")
        self.offsets, self.literals, self.coefficients = terms
        self.starts, self.lows, self.highs, self.scales = rows
        self.integer_starts, self.integer_bits, self.integer_weights = integers
        self.permutation_sizes, self.permutation_cells, self.is_ordered = permutations
        self.check(variables)
        self.variables = variables
        self.rows = self.lows.shape[0]
        self.clauses = self.starts[CLAUSES + 1] - self.starts[CLAUSES]
        self.noise = noise
        self.index_slopes()
        self.index_products()
        self.index_integers()
        self.index_movers()
        self.index_permutations()

    cdef int check(self, int64_t variables) except -1:
        cdef int64_t term, i, row
        cdef vector[int64_t] last_term
        check_rows(self.offsets, self.literals, self.coefficients.shape[0], variables, True)
        check_offsets(self.starts, self.lows.shape[0], self.coefficients.shape[0])
        check_rows(self.integer_starts, self.integer_bits, self.integer_starts.shape[0] - 1, variables, False)
        require(2 * variables + self.literals.shape[0] < INT32_MAX, "the problem is too large")
        require(
            FIRST_CONSTRAINT <= self.lows.shape[0] == self.highs.shape[0] == self.scales.shape[0],
            "the cost, the clauses and each constraint need two sides and a scale",
        )
        for row in range(self.scales.shape[0]):
            require(0 < self.scales[row] < INFINITY, "a scale must be positive")
        require(self.integer_bits.shape[0] == self.integer_weights.shape[0], "a bit needs a weight")
        require(self.permutation_sizes.shape[0] == self.is_ordered.shape[0], "a permutation needs a size")
        last_term.assign(variables, -1)
        for term in range(self.coefficients.shape[0]):
            for i in range(self.offsets[term], self.offsets[term + 1]):
                require(last_term[variable_of(self.literals[i])] != term, "a product repeats a variable")
                last_term[variable_of(self.literals[i])] = term
        return 0

    cdef int index_slopes(self) except -1:
        cdef int64_t row, i
        cdef int32_t v
        cdef vector[int32_t] last_row
        cdef vector[int64_t] next_slope
        self.constraint_starts.assign(self.variables + 1, 0)
        last_row.assign(self.variables, -1)
        for row in range(FIRST_CONSTRAINT, self.rows):
            for i in range(self.offsets[self.starts[row]], self.offsets[self.starts[row + 1]]):
                v = variable_of(self.literals[i])
                self.constraint_starts[v + 1] += last_row[v] != row
                last_row[v] = row
        self.constraint_starts[0] = 2 * self.variables
        accumulate(self.constraint_starts)

        next_slope = self.constraint_starts
        self.constraint_of_slope.resize(self.constraint_starts.back())
        self.slope_of_literal.resize(self.literals.shape[0])
        last_row.assign(self.variables, -1)
        for row in range(self.rows):
            for i in range(self.offsets[self.starts[row]], self.offsets[self.starts[row + 1]]):
                v = variable_of(self.literals[i])
                if row < FIRST_CONSTRAINT:
                    self.slope_of_literal[i] = row * self.variables + v
                    continue
                if last_row[v] != row:
                    last_row[v] = row
                    self.constraint_of_slope[next_slope[v]] = row
                    next_slope[v] += 1
                self.slope_of_literal[i] = next_slope[v] - 1
        return 0

    cdef inline bint is_clause(self, int64_t term) noexcept nogil:
        return self.starts[CLAUSES] <= term < self.starts[CLAUSES + 1]

    cdef int index_products(self) except -1:
        cdef int64_t term, i, first, size
        cdef int32_t v, product
        cdef double change
        cdef vector[int32_t] paired
        cdef vector[int64_t] next_place
        for term in range(self.starts[CLAUSES], self.starts[CLAUSES + 1]):
            self.term_of_product.push_back(term)
        for term in range(self.coefficients.shape[0]):
            size = self.offsets[term + 1] - self.offsets[term]
            if size == 2 and not self.is_clause(term):
                paired.push_back(term)
            elif size > 2 and not self.is_clause(term):
                self.term_of_product.push_back(term)

        self.count_literals(paired, self.pair_starts)
        next_place = self.pair_starts
        self.pairs.resize(self.pair_starts.back())
        for term in paired:
            first = self.offsets[term]
            change = self.coefficients[term] * sign_of(self.literals[first]) * sign_of(self.literals[first + 1])
            for i in range(2):
                v = variable_of(self.literals[first + i])
                self.pairs[next_place[v]] = Pair(self.slope_of_literal[first + 1 - i], change)
                next_place[v] += 1

        self.count_literals(self.term_of_product, self.use_starts)
        next_place = self.use_starts
        self.uses.resize(self.use_starts.back())
        self.factor_starts.push_back(0)
        for product in range(<int32_t>self.term_of_product.size()):
            term = self.term_of_product[product]
            for i in range(self.offsets[term], self.offsets[term + 1]):
                v = variable_of(self.literals[i])
                self.uses[next_place[v]] = Use(product, self.factors.size(), self.literals[i] < 0)
                next_place[v] += 1
                self.factors.push_back(Factor(self.literals[i], self.slope_of_literal[i]))
            self.factor_starts.push_back(self.factors.size())
        return 0

    cdef int count_literals(self, const vector[int32_t]& terms, vector[int64_t]& starts) except -1:
        """Give each variable a stretch with a place for each of its literals in those terms."""
        cdef int64_t i
        cdef size_t k
        starts.assign(self.variables + 1, 0)
        for k in range(terms.size()):
            for i in range(self.offsets[terms[k]], self.offsets[terms[k] + 1]):
                starts.data()[variable_of(self.literals[i]) + 1] += 1
        accumulate(starts)
        return 0

    cdef int index_integers(self) except -1:
        cdef int64_t integer, term, i
        cdef int32_t v
        self.integer_of.assign(self.variables, -1)
        self.weight_of.assign(self.variables, 1)
        for v in range(self.variables):
            self.mover_of.push_back(v)
        self.highest.assign(self.integer_starts.shape[0] - 1, 0)
        for integer in range(self.integer_starts.shape[0] - 1):
            for i in range(self.integer_starts[integer], self.integer_starts[integer + 1]):
                v = self.integer_bits[i]
                require(self.integer_of[v] < 0, "a bit belongs to two integers")
                require(0 < self.integer_weights[i] < (1LL << 60) - self.highest[integer], "a weight is out of range")
                self.integer_of[v] = integer
                self.weight_of[v] = self.integer_weights[i]
                self.mover_of[v] = self.integer_bits[self.integer_starts[integer + 1] - 1]
                self.highest[integer] += self.integer_weights[i]
        self.is_curved.assign(self.highest.size(), False)
        for term in range(self.starts[COST], self.starts[COST + 1]):
            if self.offsets[term + 1] - self.offsets[term] > 1:
                for i in range(self.offsets[term], self.offsets[term + 1]):
                    integer = self.integer_of[variable_of(self.literals[i])]
                    if integer >= 0:
                        self.is_curved[integer] = True
        return 0

    cdef int index_movers(self) except -1:
        cdef int64_t row, i
        cdef int32_t v, mover, integer
        cdef vector[int64_t] place  # of each mover's latest entry
        cdef Entry entry
        place.assign(self.variables, -1)
        self.mover_starts.push_back(0)
        for row in range(self.rows):
            for i in range(self.offsets[self.starts[row]], self.offsets[self.starts[row + 1]]):
                v = variable_of(self.literals[i])
                mover = self.mover_of[v]
                entry = Entry(v, row, self.slope_of_literal[i])
                if place[mover] < self.mover_starts[row]:
                    place[mover] = self.mover_entries.size()
                    self.mover_entries.push_back(entry)
                elif self.weight_of[v] < self.weight_of[self.mover_entries[place[mover]].variable]:
                    self.mover_entries[place[mover]] = entry
            self.mover_starts.push_back(self.mover_entries.size())

        self.integer_entries.resize(self.highest.size())
        for i in range(self.mover_starts[FIRST_CONSTRAINT], self.mover_starts[self.rows]):
            integer = self.integer_of[self.mover_entries[i].variable]
            if integer >= 0:
                self.integer_entries[integer].push_back(self.mover_entries[i])
        self.private_entry.assign(self.rows, -1)
        for i in range(self.mover_starts[FIRST_CONSTRAINT], self.mover_starts[self.rows]):
            integer = self.integer_of[self.mover_entries[i].variable]
            if integer >= 0 and self.integer_entries[integer].size() == 1:
                self.private_entry[self.mover_entries[i].row] = i
        return self.list_free_movers()

    cdef int list_free_movers(self) except -1:
        """The private integer of an equality only follows the rest of its row, so it begins no proposal."""
        cdef int64_t row
        cdef int32_t v
        cdef vector[uint8_t] follows = vector[uint8_t](self.variables)
        for row in range(FIRST_CONSTRAINT, self.rows):
            if self.private_entry[row] >= 0 and self.highs[row] - self.lows[row] < 1:
                v = self.mover_entries[self.private_entry[row]].variable
                follows[self.mover_of[v]] = self.mover_starts[row + 1] - self.mover_starts[row] > 1
        for v in range(self.variables):
            if self.mover_of[v] == v and not follows[v]:
                self.free_movers.push_back(v)
        return 0

    cdef int index_permutations(self) except -1:
        cdef int64_t permutation, size, i, first = 0
        cdef int32_t v
        self.cell_of.assign(self.variables, Cell(-1, 0, 0))
        for permutation in range(self.permutation_sizes.shape[0]):
            size = self.permutation_sizes[permutation]
            require(0 < size and first + size * size <= self.permutation_cells.shape[0], "a matrix lacks cells")
            self.permutation_starts.push_back(first)
            for i in range(size * size):
                v = self.permutation_cells[first + i]
                require(v < self.variables, "a cell names a variable that does not exist")
                if v >= 0:
                    self.cell_of[v] = Cell(permutation, i // size, i % size)
            first += size * size
        return 0
