from .arrays import Floats, Indices, Offsets

# A list of CX gates is flat: a control, its target, the next control, and so on.

class Graph:
    """Connected qubits. A usual coupler weighs 4. A size or a distance of 60,000 is an OverflowError."""

    size: int

    def __init__(self, size: int, ends: Indices, weights: Indices) -> None: ...

class Paths:
    """The places of the variables over time, for terms of degree 2 or more. A usual term weighs 4.

    The last `links` terms are pairs that should be coupled: in turn at the start, and at the end.
    """

    def __init__(
        self,
        graph: Graph,
        offsets: Offsets,
        literals: Indices,
        weights: Indices,
        places: Indices,
        slots: int,
        seed: int,
        links: int = 0,
    ) -> None: ...
    def anneal(self, work: int, heat: float) -> None: ...
    def weigh_links(self, weight: int) -> None: ...
    def places(self) -> Indices: ...
    def circuit(self, slack: int) -> Indices:
        """A term that could wait is applied early if it ends at most `slack` after all the others."""

class Table:
    """The shortest circuits on four qubits. Bit 4c + t of the shape allows a CX from c to t."""

    def __init__(self, shape: int) -> None: ...

class Windows:
    """Shortens CX gates that show each term's parity. The `score` is log(gates) + depth_weight·log(depth).

    `shapes` gives, for the couplers among four qubits, a table and the order in which it takes them.
    If `pinned`, the variables keep their first and last places, though the two may change roles.
    """

    score: float

    def __init__(
        self,
        graph: Graph,
        offsets: Offsets,
        literals: Indices,
        places: Indices,
        gates: Indices,
        shapes: dict[int, tuple[Table, int]],
        depth_weight: float,
        seed: int,
        pinned: bool = False,
    ) -> None: ...
    def anneal(self, work: int, heat: float) -> None: ...
    def best(self) -> tuple[Indices, Indices]:
        """The places and the gates."""
    def phases(self) -> Indices:
        """For each of those gates, the term that its target then holds, or -1."""

class GateRouter:
    """Routes gates in their order. The qubits after the variables start at 0."""

    def __init__(
        self,
        graph: Graph,
        controls: Indices,
        targets: Indices,
        coefficients: Floats,
        operands: Indices,
        variables: int,
    ) -> None: ...
    def run(self, places: Indices, decay: float, noise: float, seed: int) -> tuple[int, Indices]:
        """The length of the result, and where each qubit ends. A gate n ahead counts `decay`^n."""
    def gates(self) -> tuple[Indices, Indices, Floats, Indices]: ...
