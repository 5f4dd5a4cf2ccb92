# A first qubit for each variable, so that coupled variables start near each other.

ctypedef pair[double, int32_t] Keyed  # a node, with what it is sorted by


@cython.final
cdef class Fabric:
    """A connected graph of qubits, with all that depends on it alone."""

    cdef Graph graph
    cdef vector[Point] points
    cdef vector[Bearings] bearings
    cdef vector[Keyed] outwards  # the qubits, from the centre

    def __init__(self, Graph graph not None):
        cdef int32_t qubit
        cdef Point point
        require(graph.part_starts.size() == 2, "the qubits must be connected")
        self.graph = graph
        drawing = Drawing(graph, 0)
        self.points = drawing.points
        self.bearings = drawing.bearings
        for qubit in range(graph.nodes):
            point = self.points[qubit]
            self.outwards.push_back(Keyed(point.x * point.x + point.y * point.y, qubit))
        sort(self.outwards.begin(), self.outwards.end())


@cython.final
cdef class Placement:
    """The drawing of the variables, laid on the central qubits by halving both again and again, and annealed."""

    cdef Graph problem
    cdef Fabric fabric
    cdef vector[Point] points  # of the variables
    cdef vector[Keyed] variables
    cdef vector[Keyed] qubits
    cdef vector[int32_t] homes  # the qubit of each variable
    cdef uint64_t random
    cdef int64_t unpolled

    def __init__(self, Graph problem not None, Fabric fabric not None, int64_t room, uint64_t seed):
        cdef int32_t v
        require(0 < problem.nodes <= room <= fabric.graph.nodes, "each variable needs a qubit")
        self.problem = problem
        self.fabric = fabric
        self.random = seed
        self.points = Drawing(problem, random_bits(&self.random)).points
        self.qubits.assign(fabric.outwards.begin(), fabric.outwards.begin() + room)
        for v in problem.by_part:
            self.variables.push_back(Keyed(0, v))
        self.homes.resize(problem.nodes)
        with nogil:
            self.halve(self.variables.data(), problem.nodes, self.qubits.data(), room)
        self.homes = Swapper(problem, fabric, self.homes, random_bits(&self.random)).annealed()

    cdef int halve(self, Keyed* variables, int64_t count, Keyed* qubits, int64_t room) except -1 nogil:
        """Cut the qubits across their longer side, and the variables between parts or else in the same way."""
        cdef bint is_wide = self.is_wide(qubits, room)
        cdef int64_t half, share
        spend(&self.unpolled, 16 * room)
        sort_along(qubits, room, self.fabric.points.data(), is_wide)
        if count == 1:
            self.homes[variables[0].second] = qubits[room // 2].second
            return 0
        half = self.border_of_parts(variables, count)
        if half == 0:
            half = count // 2
            sort_along(variables, count, self.points.data(), is_wide)
        share = room * half // count
        self.halve(variables, half, qubits, share)
        return self.halve(variables + half, count - half, qubits + share, room - share)

    cdef bint is_wide(self, const Keyed* qubits, int64_t room) noexcept nogil:
        cdef Point low = self.fabric.points[qubits[0].second]
        cdef Point high = low
        cdef Point point
        cdef int64_t i
        for i in range(room):
            point = self.fabric.points[qubits[i].second]
            low.x = min(low.x, point.x)
            low.y = min(low.y, point.y)
            high.x = max(high.x, point.x)
            high.y = max(high.y, point.y)
        return high.x - low.x >= high.y - low.y

    cdef int64_t border_of_parts(self, const Keyed* variables, int64_t count) noexcept nogil:
        """Where a part starts that is nearest to the middle, or 0 if the variables are of one part."""
        cdef int64_t border = 0
        cdef int64_t i
        for i in range(1, count):
            if self.problem.part_of[variables[i].second] != self.problem.part_of[variables[i - 1].second]:
                if fabs(2 * i - count) < fabs(2 * border - count):
                    border = i
        return border


cdef inline void sort_along(Keyed* nodes, int64_t count, const Point* points, bint by_x) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        nodes[i].first = points[nodes[i].second].x if by_x else points[nodes[i].second].y
    sort(nodes, nodes + count)
