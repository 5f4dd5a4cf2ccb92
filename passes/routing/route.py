"""Routing, the pass: choose a region of the device, and the router that suits the circuit.

`_term_routing` makes new gates from the terms of the cost. `_gate_routing` keeps the given gates and adds
SWAPs. With either, each state gets the phase that it had, though its variables may end on other qubits.
"""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np

from lsrc import Circuit, Device, Gates, Pass, Report, UsageError, check_expansion, register
from lsrc.kernels.arrays import Indices
from lsrc.kernels.workers import workers
from lsrc.support.errors import TooLarge

from .._options import Seed

if TYPE_CHECKING:
    from ._groups import Groups
    from ._regions import Region

_DRAFT = 1.0  # the effort at which the search compares candidates
_IN_ORDER = 100  # terms get this many times the effort of the start that keeps the gates' order
_FOR_DEPTH = 1.5  # the weight of the depth beside the number of CX, if the depth is the objective
_FOR_CX = 0.15  # and if it is not
_TWO_TRIES = 8  # the effort from which two tries run side by side
_MOST_SPARE = 8  # qubits for each needed one, beyond which a region stops growing to hold the groups


class _Routed(NamedTuple):
    """The places and the gates number the qubits by their position in `qubits`, which are the device's."""

    qubits: Indices
    places: Indices
    gates: Gates


def _on_one_qubit(module: Circuit, device: Device, needed: int) -> _Routed:
    """A circuit of at most one variable has only rotations, and takes the qubit with the best readout."""
    terms = module.hamiltonian().terms
    qubits = np.array(device.by_readout(device.largest_part()), np.int32)
    gates = Gates(np.full(len(terms), -1), terms.literals, terms.coefficients)
    return _Routed(qubits, np.arange(needed, dtype=np.int32), gates)


def _require_fully_coupled(device: Device, width: int) -> None:
    """A circuit with RZZ gates is not routed, so it runs on the device's first qubits."""
    if width > device.qubits:
        raise TooLarge(f"the circuit needs {width} qubits, and the device has {device.qubits}")
    first, second = np.triu_indices(width, 1)
    if not device.are_coupled(first.astype(np.int32), second.astype(np.int32)).all():
        raise UsageError("RZZ gates are for machines on which all qubits are coupled; leave out --rzz")


@register
@dataclass(frozen=True)
class Route(Pass):
    """Put a circuit on a device, so that every gate lies on a coupler.

    The terms of a cost layer commute, and its variables may end anywhere. So the placement and the SWAPs are
    annealed together, and then the gates on four qubits at a time are replaced by the fewest that do the
    same. A circuit with AND gates keeps their order, and only gains SWAPs.

    Each one-hot group lies on a path of couplers before the cost layer and after it, as its start and its
    mixer need. The annealing draws its members together at both ends, and SWAPs close the gaps that are left.
    If the device has too few such paths, that is an error; `steer{groups=false}` needs none.
    """

    name = "route"
    stage = "route"
    idempotent = True
    takes_settings = True

    device: Annotated[Device | str | None, "FILE.json, line:N or grid:RxC"] = None
    effort: Annotated[float, "a factor on the work"] = 1.0
    objective: Annotated[Literal["cx", "depth", "qubits", "cost"], "what is kept low"] = "cx"
    max_qubits: Annotated[int | None, "the most qubits to use"] = None
    seed: Seed = None

    def __post_init__(self) -> None:
        if not 0 < self.effort <= 10_000:
            raise ValueError("the effort must be above 0 and at most 10000")

    def draft(self) -> Self:
        return replace(self, effort=min(self.effort, _DRAFT))

    def run(self, module: Circuit, report: Report) -> Circuit:
        from lsrc import device as device_of

        from ._gate_routing import renamed

        if self.device is None:
            raise UsageError("it needs a device, as in --device=grid:3x4")
        device = device_of(self.device)
        if module.rzz:
            _require_fully_coupled(device, module.width)
            return module
        if module.device == device:
            return replace(module, device=device)
        needed = module.qubits if module.gates.has_ands else len(module.variables)
        part = device.largest_part()
        if needed > len(part):
            raise TooLarge(
                f"the circuit needs {needed} qubits, and the device has {len(part)} that are connected"
            )
        if needed < 2:
            qubits, places, gates = _on_one_qubit(module, device, needed)
        else:
            qubits, places, gates = self._routed(module, device, needed, report)
        placement = tuple(qubits[places].tolist())
        return replace(module, gates=renamed(gates, qubits), scratch=0, device=device, placement=placement)

    def _room(self, module: Circuit, device: Device, needed: int) -> tuple["Region", "Groups | None"]:
        """The region, which grows until it has a path for each group."""
        from ._regions import region_of

        most = max(needed, min(self.max_qubits or device.qubits, len(device.largest_part())))
        spare = 0 if self.objective == "qubits" else needed // 2 + 4
        while True:
            size = min(needed + spare, most)
            check_expansion(size**2 // 50, size**2, "the distances of so many qubits do not fit")
            region = region_of(device, needed, size)
            if not (module.blocks and len(module.blocks.groups)):
                return region, None
            from ._groups import Groups, NoRoom

            try:
                return region, Groups(module.blocks, region)
            except NoRoom:
                if size == most or spare > _MOST_SPARE * needed:
                    sizes = module.blocks.groups.sizes
                    raise TooLarge(
                        f"each one-hot group needs a path of coupled qubits to itself, and too few were "
                        f"found on {size} qubits (groups: {len(sizes)}, the longest: {sizes.max()} bits); "
                        "--passes='steer{groups=false}' makes a circuit without groups"
                    ) from None
            spare = 2 * spare + 2

    def _routed(self, module: Circuit, device: Device, needed: int, report: Report) -> _Routed:
        from . import _gate_routing

        region, groups = self._room(module, device, needed)
        seed = (self.seed or 0) % 2**32
        if module.gates.has_ands:
            places, gates = _gate_routing.routed(module, region, groups, self.effort, seed)
        else:
            places, gates = self._from_terms(module, region, groups, seed, report)
        return _Routed(region.qubits, places, gates)

    def _from_terms(
        self, module: Circuit, region: "Region", groups: "Groups | None", seed: int, report: Report
    ) -> tuple[Indices, Gates]:
        """The places and gates of the best try. The given gates, routed in order, are among its starts."""
        from . import _gate_routing
        from ._shapes import shapes_of
        from ._term_routing import Layout, Router

        ising = module.hamiltonian()
        starts = []
        if module.qubits == len(module.variables):
            places, gates = _gate_routing.routed(module, region, groups, self.effort / _IN_ORDER, seed)
            is_cx = gates.controls >= 0
            flat = np.column_stack([gates.controls[is_cx], gates.targets[is_cx]]).ravel()
            starts.append(Layout(places, flat))

        shapes_of(region)  # builds the tables before the threads share them
        depth_weight = _FOR_DEPTH if self.objective == "depth" else _FOR_CX
        tries = 2 if self.effort >= _TWO_TRIES else 1
        routers = [
            Router(ising, region, groups, self.effort, depth_weight, 2 * seed + i) for i in range(tries)
        ]
        runs = [router.steps(starts) for router in routers]
        with workers(report.threads or os.cpu_count()) as pool:
            # Each turn takes every run one slice further. A run that has ended gives -1.
            while (done := max(pool.map(lambda run: next(run, -1), runs))) >= 0:
                report.progress(int(100 * done), 100)
        best = min(routers, key=lambda router: router.score)
        return best.result()
