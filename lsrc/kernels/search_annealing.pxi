# Focused Metropolis search until a point is feasible, and then simulated annealing over feasible points.
#
# A proposal is one move and the repairs of what it breaks. That gives the moves of one-hot groups, swaps and
# the exchanges of a knapsack, with no code for any of them. The temperature steers itself towards a share of
# accepted uphill proposals, and that target falls in each run.

cdef enum:
    MOST_REPAIRS = 8
    BROKEN_A_REPAIR = 4  # the most constraints that one repair is expected to mend
    FOCUSED_CANDIDATES = 8

cdef double LEAST_NOISE = 0.3, MOST_NOISE = 0.4  # the probability of a focused move that breaks one more clause
cdef double HOT_SHARE = 0.3, WARM_SHARE = 0.017, LAST_SHARE = 0.001  # of uphill proposals that are accepted
cdef double STEERING = 0.05  # the most that one proposal changes the temperature by
cdef double COST_IN_REPAIRS = 0.1  # the weight of the cost in choosing one
cdef double GROWTH_OF_RUNS = 1.3
cdef double HOPELESS = 16  # temperatures, beyond which a rise is never accepted


@cython.final
cdef class Annealing(Searcher):
    cdef double log_of_noise
    cdef int64_t slice_ends
    cdef bint is_annealing, is_hot
    cdef int64_t run_starts, next_cooling
    cdef double run_length, temperature, share
    cdef vector[int32_t] columns  # of the lines of a permutation that a proposal rearranges

    def __init__(
        self, SearchProblem problem not None, const uint8_t[::1] bits, uint64_t seed, int64_t first_run, bint is_hot,
        double heat=1,
    ):
        super().__init__(problem, bits, seed)
        self.run_length = (first_run if first_run > 0 else self.slice) / GROWTH_OF_RUNS
        self.is_hot = not is_hot  # each run turns it over
        self.temperature = heat * problem.scales[COST]

    cdef int advance(self) except -1 nogil:
        self.trail.clear()
        if self.point.best_broken:
            return self.focus()
        if not self.is_annealing or self.point.work >= self.next_cooling:
            self.cool()
        return self.propose()

    cdef int focus(self) except -1 nogil:
        """Draw a broken constraint and a move that mends it, and accept that by what it breaks."""
        cdef Move move
        cdef double score
        if self.point.work >= self.slice_ends:
            self.slice_ends = self.point.work + self.slice
            self.log_of_noise = log(LEAST_NOISE + (MOST_NOISE - LEAST_NOISE) * random_unit(&self.random))
        self.moves.clear()
        if not self.point.broken.empty():
            self.add_mending_moves(self.random_broken(), FOCUSED_CANDIDATES, self.step)
        if self.moves.empty():
            move = Move(self.below(self.problem.variables), FLIP)
        else:
            move = self.moves[self.below(self.moves.size())]
        score = self.score(move, 0)
        self.point.work += 8
        if score <= 0 or random_unit(&self.random) < exp(score * self.log_of_noise):
            self.make(move)
            self.point.note_if_best()
        return 0

    cdef int cool(self) except -1 nogil:
        """Lower the target share geometrically. At the end of a run, begin a longer one from the best point."""
        if not self.is_annealing or self.point.work - self.run_starts >= self.run_length:
            if not self.is_annealing:
                self.point.move_to_best()
            if self.is_annealing or not self.point.broken.empty():  # the sums may have drifted
                self.point.restart_from_best()
            self.is_annealing = self.point.broken.empty()
            self.is_hot = not self.is_hot
            self.run_starts = self.point.work
            if self.is_annealing:
                self.run_length *= GROWTH_OF_RUNS
        cdef double first_share = HOT_SHARE if self.is_hot else WARM_SHARE
        cdef double progress = (self.point.work - self.run_starts) / self.run_length
        self.share = first_share * pow(LAST_SHARE / first_share, progress)
        self.next_cooling = self.point.work + <int64_t>(self.run_length / 100) + 1
        return 0

    cdef int propose(self) except -1 nogil:
        cdef int32_t v = self.problem.free_movers[self.below(self.problem.free_movers.size())]
        cdef double direction, before = self.point.cost
        cdef Move move
        if self.problem.integer_of[v] >= 0:
            direction = 2 * self.below(2) - 1
            move = self.slide(v, direction) if self.below(2) else self.random_step(v, direction)
            if move.variable < 0:
                return 0
            self.make(move)
        elif self.problem.cell_of[v].permutation >= 0 and not self.point.bits[v]:
            self.rearrange(self.problem.cell_of[v])
        elif self.is_safe(v):  # its slope tells the change, so it is made only if it is accepted
            if self.accepts(self.point.direction(v) * self.point.slopes[v]):
                self.flip(v)
                self.point.note_if_best()
            return 0
        else:
            self.flip(v)

        if self.repair() and self.accepts(self.point.cost - before):
            self.point.note_if_best()
            return 0
        while not self.trail.empty():
            self.point.flip(self.trail.back())
            self.trail.pop_back()
        self.point.cost = before
        return 0

    cdef inline bint accepts(self, double rise) noexcept nogil:
        """The Metropolis rule. Each uphill proposal also steers the temperature."""
        if rise <= self.problem.noise:
            return True
        if rise < HOPELESS * self.temperature:
            self.point.work += 4
            if random_unit(&self.random) < exp(-rise / self.temperature):
                self.temperature *= 1 - STEERING * (1 - self.share)
                return True
        self.temperature *= 1 + STEERING * self.share
        return False

    cdef int repair(self) except -1 nogil:
        """Mend what the proposal has broken, by movers that it has not moved. Returns whether all holds."""
        cdef int64_t best, left = MOST_REPAIRS
        cdef double score
        while True:
            self.jump_private_integers()
            if self.point.broken.empty():
                return True
            if <int64_t>self.point.broken.size() > BROKEN_A_REPAIR * left:
                return False
            self.moves.clear()
            self.add_mending_moves(self.random_broken(), MOST_MENDING, self.step)
            best = self.best_move(COST_IN_REPAIRS / self.problem.scales[COST], &score)
            if best < 0:
                return False
            self.make(self.moves[best])
            left -= 1

    cdef int jump_private_integers(self) except -1 nogil:
        """An integer that stands in only one row, as a slack or a defined total does, mends it at no risk."""
        cdef int32_t constraint
        cdef const Row* row
        cdef Entry entry
        cdef Move move
        while not self.point.broken.empty():
            constraint = self.point.broken.back()
            if constraint >= self.problem.rows or self.problem.private_entry[constraint] < 0:
                break
            entry = self.problem.mover_entries[self.problem.private_entry[constraint]]
            if self.moved_at[self.problem.mover_of[entry.variable]] == self.step:
                break
            row = &self.point.rows[constraint]
            move = self.jump(entry, row.low - row.total if row.total < row.low else row.high - row.total)
            if move.variable < 0:
                break
            self.moved_at[self.problem.mover_of[entry.variable]] = self.step
            self.make(move)
        return 0

    cdef int rearrange(self, Cell cell) except -1 nogil:
        """Bring the cell's column to its line: swap two lines, or reverse or rotate the lines between them."""
        cdef int64_t size = self.problem.permutation_sizes[cell.permutation]
        cdef const int32_t* cells = &self.problem.permutation_cells[self.problem.permutation_starts[cell.permutation]]
        cdef int64_t other = self.set_cell(cells + cell.column, size, size)
        if other < 0:
            return 0
        cdef int64_t kind = self.below(3) if self.problem.is_ordered[cell.permutation] else 0
        cdef int64_t i, source, length = max(other - cell.line, cell.line - other) + 1
        cdef int64_t step = 1 if other > cell.line else -1
        if kind == 0:  # a swap is the reversal of the two lines alone
            step *= length - 1
            length = 2
        self.columns.clear()
        for i in range(length):
            self.columns.push_back(self.set_cell(cells + (cell.line + i * step) * size, size, 1))
        for i in range(length):
            source = (i + length - 1) % length if kind == 2 else length - 1 - i
            if self.columns[source] < 0 or cells[(cell.line + i * step) * size + self.columns[source]] < 0:
                return 0
        for i in range(length):
            source = (i + length - 1) % length if kind == 2 else length - 1 - i
            if source != i:
                self.flip(cells[(cell.line + i * step) * size + self.columns[i]])
                self.flip(cells[(cell.line + i * step) * size + self.columns[source]])
        return 0

    cdef inline int64_t set_cell(self, const int32_t* cells, int64_t size, int64_t stride) noexcept nogil:
        """Which cell of a line or a column is 1, or -1."""
        cdef int64_t i
        self.point.work += size // 4
        for i in range(size):
            if cells[i * stride] >= 0 and self.point.bits[cells[i * stride]]:
                return i
        return -1
