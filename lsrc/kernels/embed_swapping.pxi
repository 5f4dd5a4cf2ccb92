# Simulated annealing of a placement, for the least sum of the distances between coupled variables.

cdef int64_t SWEEPS = 1000
cdef int64_t PARTNERS = 24  # the nearest sites, with which a site trades variables
cdef double FIRST_HEAT = 0.6  # in distances between near sites, times the root of the mean degree


cdef inline double distance(Point a, Point b) noexcept nogil:
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y))


@cython.final
cdef class Swapper:
    """The *sites* are the first homes of the variables, and are numbered as those."""

    cdef Graph problem
    cdef vector[int32_t] qubits  # of each site
    cdef vector[int32_t] holders  # the variable on each site
    cdef vector[int32_t] partners  # `partner_count` for each site
    cdef int64_t partner_count
    cdef double spacing  # the mean distance from a site to its fourth nearest
    cdef vector[Point] points  # of each variable
    cdef uint64_t random
    cdef int64_t unpolled

    def __init__(self, Graph problem not None, Fabric fabric not None, vector[int32_t] homes, uint64_t seed):
        cdef int32_t v
        self.problem = problem
        self.qubits = homes
        self.random = seed
        self.partner_count = min(PARTNERS, problem.nodes - 1)
        for v in range(problem.nodes):
            self.holders.push_back(v)
            self.points.push_back(fabric.points[homes[v]])

    cdef vector[int32_t] annealed(self) except *:
        """The home of each variable. They are the first ones, unless annealing has found better."""
        cdef vector[int32_t] homes = self.qubits
        cdef double mean_degree = <double>self.problem.neighbours.size() / self.problem.nodes
        cdef double growth = 0
        cdef int64_t sweep, site
        if self.partner_count == 0:
            return homes
        with nogil:
            self.find_partners()
            for sweep in range(SWEEPS):
                growth += self.sweep(FIRST_HEAT * self.spacing * sqrt(mean_degree) * (SWEEPS - sweep) / SWEEPS)
                spend(&self.unpolled, 4 * self.problem.neighbours.size())
        if growth < 0:
            for site in range(self.problem.nodes):
                homes[self.holders[site]] = self.qubits[site]
        return homes

    cdef int find_partners(self) except -1 nogil:
        """The sites are spread evenly, so a site's nearest lie in a narrow strip around it."""
        cdef int64_t count = self.problem.nodes
        cdef int64_t strip = PARTNERS + <int64_t>(4 * sqrt(count))
        cdef vector[Keyed] by_x, others
        cdef int64_t place, i
        cdef int32_t site, other
        for site in range(count):
            by_x.push_back(Keyed(self.points[site].x, site))
        sort(by_x.begin(), by_x.end())
        self.partners.resize(count * self.partner_count)
        for place in range(count):
            site = by_x[place].second
            others.clear()
            for i in range(max(place - strip, 0), min(place + strip, count)):
                other = by_x[i].second
                if other != site:
                    others.push_back(Keyed(distance(self.points[site], self.points[other]), other))
            partial_sort(others.begin(), others.begin() + self.partner_count, others.end())
            for i in range(self.partner_count):
                self.partners[site * self.partner_count + i] = others[i].second
            self.spacing += others[min(3, self.partner_count - 1)].first / count
            spend(&self.unpolled, 8 * strip)
        return 0

    cdef double sweep(self, double heat) noexcept nogil:
        """Offer each site a trade, and say by how much the sum of the distances has grown."""
        cdef double growth = 0
        cdef double change
        cdef int32_t site, partner, u, v
        for site in range(self.problem.nodes):
            partner = self.partners[site * self.partner_count + random_below(&self.random, self.partner_count)]
            u = self.holders[site]
            v = self.holders[partner]
            change = self.strain(u, v) + self.strain(v, u)
            if change < 0 or (change < 8 * heat and change < -heat * log(1 - random_unit(&self.random))):
                swap[Point](self.points[u], self.points[v])
                swap[int32_t](self.holders[site], self.holders[partner])
                growth += change
        return growth

    cdef inline double strain(self, int32_t v, int32_t other) noexcept nogil:
        """How much farther the variable's neighbours are from it, if it trades places with the other."""
        cdef double change = 0
        cdef Point neighbour
        cdef int32_t i
        for i in range(self.problem.starts[v], self.problem.starts[v + 1]):
            if self.problem.neighbours[i] != other:
                neighbour = self.points[self.problem.neighbours[i]]
                change += distance(self.points[other], neighbour) - distance(self.points[v], neighbour)
        return change
