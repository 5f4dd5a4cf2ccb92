from .arrays import Indices, Offsets

class Graph:
    nodes: int
    def __init__(self, nodes: int, ends: Indices) -> None:
        """Edge i joins `ends[2i]` and `ends[2i + 1]`. No edge is given twice."""

    def parts(self) -> Indices:
        """The number of each node's connected part."""

class Fabric:
    """A connected graph of qubits, with all that depends on it alone. Threads may share it."""

    def __init__(self, graph: Graph) -> None: ...

class Placement:
    """A first qubit for each variable, among the `room` qubits that are most central."""

    def __init__(self, problem: Graph, fabric: Fabric, room: int, seed: int) -> None: ...

class Router:
    """Finds chains for a problem in which each variable has a neighbour, and keeps the smallest embedding."""

    @property
    def work(self) -> int:
        """All that it has done, in units of a few nanoseconds."""

    def __init__(self, problem: Graph, fabric: Fabric, seed: int) -> None: ...
    def negotiate(self, placement: Placement) -> None:
        """Search from the placement. It gives up once the overlaps stop falling."""

    def improve(self, offsets: Offsets, qubits: Indices) -> None:
        """In place of a search, take a valid embedding from elsewhere and shorten its chains."""

    def result(self) -> tuple[Offsets, Indices] | None:
        """The chain of each variable, if an embedding was found."""
