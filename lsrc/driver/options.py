"""Every option of a compilation. A pass that takes settings gets each in its field of the same name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from ..ir import Device
from ..ir.chip import Chip
from ..ir.names import ALL
from ..manager.passes import Pass
from ..manager.registry import NamedPipeline, look_up
from ..manager.syntax import Pipeline, resolve
from ..manager.weights import Weight
from ..support.errors import UsageError
from ..support.limits import MAX_TERMS
from .declaring import Declared, Flag

CIRCUIT_OPTIONS = ("layers", "angles", "gammas", "betas", "scale", "rzz", "symbolic", "measure")
"""The options that play no part without a circuit."""

_COUNT = Flag("N", is_count=True)
_QAOA = Flag(group="QAOA")


@dataclass(frozen=True, kw_only=True)
class Options(Declared):
    """A field at None leaves the choice to the preset or to the pass. Its help gives that in brackets."""

    opt_level: Annotated[
        Literal[0, 1, 2, 3, 4, "best"] | None,
        "the preset: 0 to 2 are fixed lists of passes; 3 searches by size; 4 searches by the answers; and "
        "best is 4 with no guarantee (2; best with a profile or the start of a circuit, and when solving "
        "with a sampler, an annealer, rounds or parts)",
        Flag(spelling="-O"),
    ] = None
    passes: Annotated[
        Pipeline | None,
        "run these passes, as in 'normalise,sat-to-pubo,lsr{q=0.5}'; with -O, its passes follow",
        Flag("PIPELINE"),
    ] = None
    emit: Annotated[
        Literal["model", "sat", "pubo", "qubo", "ising", "qaoa", "circuit"] | None,
        "the level to stop at; qaoa is a circuit (the pipeline's last)",
    ] = None
    objective: Annotated[
        Literal["qubits", "cx", "depth", "cost"] | None,
        "what -O3 and -O4 keep low (at -O3 cx for a circuit, else qubits; at -O4 the cost of samples)",
    ] = None
    guarantee: Annotated[
        Literal["exact", "optimum", "none"] | None,
        "keep every cost; keep only the optimum; or promise nothing (exact)",
    ] = None
    hard: Annotated[bool, "every clause must hold, so the question is SAT and not MaxSAT"] = False
    penalty: Annotated[
        float | Mapping[str, float] | None,
        "the cost of breaking a constraint or a hard clause, for all or by name (one proved to be enough)",
        Flag("[NAME=]W"),
    ] = None
    encoding: Annotated[
        Literal["binary", "one-hot", "domain-wall"] | None, "how integers become bits (binary)"
    ] = None
    step: Annotated[
        float | None, "the grid of continuous variables that cannot be made discrete exactly", Flag("S")
    ] = None
    profile: Annotated[
        str | Any,
        "fit a QUBO with no added variables to this profile of earlier samples; it implies -Obest",
        Flag("FILE.json"),
    ] = None
    max_qubits: Annotated[int | None, "the most variables or qubits that the result may have", _COUNT] = None
    max_terms: Annotated[
        int | None,
        f"refuse to multiply out more terms than this ({MAX_TERMS})",
        _COUNT,
    ] = None
    seed: Annotated[int | None, "break ties at random, and seed the solvers", Flag("N")] = None
    threads: Annotated[int | None, "the most threads to use (one a core)", _COUNT] = None
    verify: Annotated[bool, "check that each pass keeps its guarantee"] = False

    layers: Annotated[int | None, "the number of layers (1)", Flag("P", "QAOA", is_count=True)] = None
    angles: Annotated[
        Literal["ramp", "tuned"] | None, "a linear ramp, or tuned for the cost (ramp; tuned at -O4)", _QAOA
    ] = None
    start: Annotated[
        str | Any,
        "samples of your own, from which a solver or a circuit starts; for a circuit at -Obest also blind to "
        "the cost, or warm from a relaxation (blind)",
        Flag("blind|warm|FILE", "QAOA"),
    ] = None
    gammas: Annotated[
        tuple[float, ...] | None,
        "the cost angles (a linear ramp)",
        Flag("G,...", "QAOA"),
    ] = None
    betas: Annotated[
        tuple[float, ...] | None,
        "the mixer angles (a linear ramp)",
        Flag("B,...", "QAOA"),
    ] = None
    scale: Annotated[
        float | None,
        "divide the cost by this before it is turned into angles (the largest Ising coefficient; with "
        "scratch qubits, a typical change of the cost by one flip; for a circuit made from constraints, 1)",
        Flag("S", "QAOA"),
    ] = None
    device: Annotated[
        str | Any,
        "route the circuit to the couplers of FILE.json, line:N or grid:RxC; or embed the Ising model in the "
        "annealer pegasus:N, zephyr:N or chimera:N",
        Flag("DEVICE", "machines"),
    ] = None
    embedding: Annotated[
        str | Any,
        "for an annealer, the qubits of each variable of the QUBO (lsrc finds them)",
        Flag("FILE.json", "machines"),
    ] = None
    chain_strength: Annotated[
        float | None,
        "for an annealer, the coupling within chains (one that keeps the guarantee; with none, one at which "
        "few chains break)",
        Flag("S", "machines"),
    ] = None
    rzz: Annotated[bool | None, "keep terms on two qubits as RZZ gates, except in OpenQASM 2", _QAOA] = None
    symbolic: Annotated[bool | None, "leave the angles as symbols", _QAOA] = None
    measure: Annotated[
        bool | None,
        "--no-measure, or measure=False, leaves out the final measurements (the circuit measures)",
        Flag(None, "QAOA", "--no-measure"),
    ] = None

    def __post_init__(self) -> None:
        for name in ("gammas", "betas"):
            angles = getattr(self, name)
            if angles is not None:
                object.__setattr__(self, name, tuple(np.ravel(angles).tolist()))
        super().__post_init__()
        if self.chain_strength is not None and self.chain_strength <= 0:
            raise UsageError(f"the chain strength must be a positive number, not {self.chain_strength!r}")
        if self.penalty is not None:
            object.__setattr__(self, "penalty", _checked_penalty(self.penalty))

    @cached_property
    def items(self) -> list[Pass | NamedPipeline]:
        """The passes and pipelines that are named, and then the preset."""
        items: list[Any] = [] if self.passes is None else resolve(self.passes)
        if self.opt_level is not None:
            items.append(look_up(f"O{self.opt_level}"))
        elif self.passes is None:
            items.append(look_up("Obest" if self._implies_best else "O2"))
        return items

    @property
    def _implies_best(self) -> bool:
        """Only -Obest takes a profile, or the start of a circuit."""
        starts_circuit = self.start is not None and self.emit in (None, "qaoa", "circuit") and not self.chip
        return starts_circuit or self.profile is not None

    @property
    def searches(self) -> bool:
        """Whether the level that is asked for tries several encodings."""
        return self.opt_level not in (None, 0, 1, 2)

    def settled(self) -> dict[str, Any]:
        """The options that are given, over the defaults of the named pipelines."""
        defaults: dict[str, Any] = {}
        for item in self.items:
            if isinstance(item, NamedPipeline):
                defaults.update(item.defaults)
        if self.gammas or self.symbolic:
            defaults.pop("angles", None)
        return defaults | self.given()

    def essentials(self) -> "Options":
        """The options that say what the problem is in bits, and none that chooses passes."""
        return Options(
            hard=self.hard,
            step=self.step,
            encoding=self.encoding,
            threads=self.threads,
            max_terms=self.max_terms,
            verify=self.verify,
        )

    @cached_property
    def machine(self) -> Device | None:
        """The device, read once."""
        if self.device is None:
            return None
        from ..formats.devices import device

        return device(self.device)

    @property
    def chip(self) -> Chip | None:
        """The device, if it is an annealer."""
        return self.machine if isinstance(self.machine, Chip) else None

    def most_qubits(self, level: str) -> int | None:
        """The most that a result at the level may have, by the option and by the device."""
        if not self.machine or level != "circuit":
            return self.max_qubits
        connected = len(self.machine.largest_part())
        return connected if self.max_qubits is None else min(connected, self.max_qubits)


def _checked_penalty(penalty: float | Mapping[str, float]) -> float | dict[str, float] | None:
    """The weights by name, or a plain number if there is only one for all and it has no margin."""
    by_name = dict(penalty) if isinstance(penalty, Mapping) else {ALL: penalty}
    for name, weight in by_name.items():
        if weight <= 0:
            whose = "" if name == ALL else f" of {name!r}"
            raise UsageError(f"the penalty{whose} must be a positive number, not {weight!r}")
    if by_name.keys() <= {ALL} and not isinstance(by_name.get(ALL), Weight):
        return by_name.get(ALL)
    return by_name
