# A graph with its connected parts, and a drawing of each part in the plane.

cdef enum:
    PIVOTS = 16  # the nodes of a part from which all distances are measured
    POWER_STEPS = 40

cdef struct Point:
    double x
    double y

cdef struct Bearings:
    uint8_t[PIVOTS] hops  # from each pivot, up to 255


@cython.final
cdef class Graph:
    cdef readonly int32_t nodes
    cdef vector[int32_t] starts  # of each node's neighbours
    cdef vector[int32_t] neighbours
    cdef vector[int32_t] part_of
    cdef vector[int32_t] by_part  # the nodes, one part after another
    cdef vector[int32_t] part_starts

    def __init__(self, int64_t nodes, const int32_t[::1] ends):
        cdef int64_t i
        check_literals(ends, nodes, False)
        require(ends.shape[0] % 2 == 0 and ends.shape[0] < INT32_MAX, "each edge needs two ends")
        self.nodes = nodes
        self.starts.assign(nodes + 2, 0)
        for i in range(ends.shape[0]):
            require(ends[i] != ends[i ^ 1], "an edge joins two distinct nodes")
            self.starts[ends[i] + 2] += 1
        for i in range(nodes):
            self.starts[i + 2] += self.starts[i + 1]
        self.neighbours.resize(ends.shape[0])
        for i in range(ends.shape[0]):
            self.neighbours[self.starts[ends[i] + 1]] = ends[i ^ 1]
            self.starts[ends[i] + 1] += 1
        self.find_parts()

    def parts(self):
        return int32s(self.part_of)

    cdef inline int32_t degree(self, int32_t node) noexcept nogil:
        return self.starts[node + 1] - self.starts[node]

    cdef int find_parts(self) except -1:
        cdef vector[int32_t] hops = vector[int32_t](self.nodes, -1)
        cdef vector[int32_t] reached
        cdef int32_t start, node
        self.part_of.resize(self.nodes)
        self.part_starts.assign(1, 0)
        for start in range(self.nodes):
            if hops[start] < 0:
                self.spread(start, hops, reached)
                for node in reached:
                    self.part_of[node] = self.part_starts.size() - 1
                    self.by_part.push_back(node)
                self.part_starts.push_back(self.by_part.size())
        return 0

    cdef int spread(self, int32_t start, vector[int32_t]& hops, vector[int32_t]& reached) except -1 nogil:
        """A breadth-first search, which gives each node of the start's part its hops. They must be -1 before."""
        cdef size_t turn = 0
        cdef int32_t node, i
        reached.assign(1, start)
        hops.data()[start] = 0
        while turn < reached.size():
            node = reached[turn]
            turn += 1
            for i in range(self.starts[node], self.starts[node + 1]):
                if hops[self.neighbours[i]] < 0:
                    hops.data()[self.neighbours[i]] = hops[node] + 1
                    reached.push_back(self.neighbours[i])
        return 0


@cython.final
cdef class Drawing:
    """Pivot MDS (Brandes and Pich): distances in the plane resemble those in the graph. Each part is centred."""

    cdef Graph graph
    cdef vector[Point] points
    cdef vector[Bearings] bearings
    cdef vector[int32_t] hops
    cdef vector[double] table  # a row for each pivot, and a column for each node of the part
    cdef uint64_t random
    cdef int64_t unpolled

    def __init__(self, Graph graph not None, uint64_t seed):
        cdef size_t part
        self.graph = graph
        self.random = seed
        self.points.resize(graph.nodes)
        self.bearings.resize(graph.nodes)
        self.hops.resize(graph.nodes)
        with nogil:
            for part in range(graph.part_starts.size() - 1):
                self.draw(
                    &graph.by_part[graph.part_starts[part]], graph.part_starts[part + 1] - graph.part_starts[part]
                )

    cdef int draw(self, const int32_t* nodes, int64_t size) except -1 nogil:
        cdef int64_t pivots = min(size, <int64_t>PIVOTS)
        cdef double[PIVOTS] across
        cdef double[PIVOTS] upward
        cdef Point* point
        cdef int64_t pivot, i
        self.measure(nodes, size, pivots)
        self.centre(size, pivots)
        self.find_axes(size, pivots, across, upward)
        for i in range(size):
            point = &self.points[nodes[i]]
            for pivot in range(pivots):
                point.x += across[pivot] * self.table[pivot * size + i]
                point.y += upward[pivot] * self.table[pivot * size + i]
        return 0

    cdef int measure(self, const int32_t* nodes, int64_t size, int64_t pivots) except -1 nogil:
        """Fill the table with squared distances. Each pivot is the node farthest from those before."""
        cdef vector[int32_t] to_nearest = vector[int32_t](size, INT32_MAX)
        cdef vector[int32_t] reached
        cdef int64_t farthest = random_below(&self.random, size)
        cdef int64_t pivot, i
        cdef int32_t hops
        self.table.resize(pivots * size)
        for pivot in range(pivots):
            for i in range(size):
                self.hops[nodes[i]] = -1
            self.graph.spread(nodes[farthest], self.hops, reached)
            spend(&self.unpolled, size * (1 + self.graph.degree(nodes[farthest])))
            farthest = 0
            for i in range(size):
                hops = self.hops[nodes[i]]
                self.table[pivot * size + i] = <double>hops * hops
                self.bearings[nodes[i]].hops[pivot] = min(hops, 255)
                to_nearest[i] = min(to_nearest[i], hops)
                if to_nearest[i] > to_nearest[farthest]:
                    farthest = i
        return 0

    cdef void centre(self, int64_t size, int64_t pivots) noexcept nogil:
        """Make each row and each column of the table sum to 0."""
        cdef int64_t i
        for i in range(pivots):
            subtract_mean(&self.table[i * size], size, 1)
        for i in range(size):
            subtract_mean(&self.table[i], pivots, size)

    cdef void find_axes(self, int64_t size, int64_t pivots, double* across, double* upward) noexcept nogil:
        """The table's two leading singular vectors, by the power method."""
        cdef double[PIVOTS][PIVOTS] products
        cdef double[PIVOTS] image
        cdef double* axis
        cdef double overlap
        cdef int64_t i, j
        for i in range(pivots):
            across[i] = random_unit(&self.random) - 0.5
            upward[i] = random_unit(&self.random) - 0.5
            for j in range(i + 1):
                products[i][j] = products[j][i] = dot(&self.table[i * size], &self.table[j * size], size)
        for j in range(2 * POWER_STEPS):
            axis = across if j < POWER_STEPS else upward
            for i in range(pivots):
                image[i] = dot(products[i], axis, pivots)
            if axis == upward:
                overlap = dot(image, across, pivots)
                for i in range(pivots):
                    image[i] -= overlap * across[i]
            overlap = sqrt(dot(image, image, pivots)) + 1e-9
            for i in range(pivots):
                axis[i] = image[i] / overlap


cdef inline double dot(const double* first, const double* second, int64_t size) noexcept nogil:
    cdef double total = 0
    cdef int64_t i
    for i in range(size):
        total += first[i] * second[i]
    return total


cdef inline void subtract_mean(double* values, int64_t count, int64_t stride) noexcept nogil:
    cdef double total = 0
    cdef int64_t i
    for i in range(count):
        total += values[i * stride]
    for i in range(count):
        values[i * stride] -= total / count
