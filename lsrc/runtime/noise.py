"""The warning before a circuit is submitted that noise will erase, with what would be smaller."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

from ..analysis.noise import chance_of_no_error, spell_chance
from ..ir import Circuit
from ..support.errors import LsrcError, muted
from .context import Context
from .parts import PartSource, Sizes
from .targets.protocol import Workload

_ERASED = 0.01  # a chance of no error below which shots are hardly better than guesses
_AMPLE = 0.1  # the chance that a part must have to be advised, since later parts differ from the first
_PART_SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32)


def noise_warning(context: Context, workload: Workload, device: object) -> str | None:
    """None if the circuit has a fair chance, or no known one. `device` is what parts would be routed to."""
    circuit = workload.module
    assert isinstance(circuit, Circuit)
    chance = chance_of_no_error(circuit)
    if chance is None or chance >= _ERASED:
        return None
    subject = "the circuit of this part" if workload.is_part else "this circuit"
    message = f"noise will erase {subject}: its chance of a shot with no error is {spell_chance(chance)}"
    if remedies := list(_remedies(context, circuit, device)):
        message += f"; for a smaller one, try {', or '.join(remedies)}"
    return message


def _remedies(context: Context, circuit: Circuit, device: object) -> Iterator[str]:
    if len(circuit.layers) > 1:
        chance = chance_of_no_error(replace(circuit, layers=circuit.layers[:1]))
        assert chance is not None
        yield f"fewer layers (one has {spell_chance(chance)})"
    if isinstance(context.problem, Circuit):  # it is compiled already, and has no parts
        return
    if not context.is_best:
        yield "-Obest"
    if part := _largest_fair_part(context, device):
        size, chance = part
        yield f"part={size} with several rounds (such a part has {spell_chance(chance)})"


def _largest_fair_part(context: Context, device: object) -> tuple[int, float] | None:
    """The size and the chance of the largest first part that has an ample chance. Its angles do not count."""
    unobserved = copy(context)
    unobserved.observers = ()
    options = replace(context.options, emit="qaoa", device=device, verify=False, profile=None)
    if not options.gammas:
        options = replace(options, angles="ramp")
    largest = None
    try:
        with muted():
            presolved = unobserved.presolved()
            variables = len(presolved.module.variables)
            for size in _PART_SIZES:
                if size >= (context.sampling.part or variables):
                    break
                source = PartSource(unobserved, presolved, Sizes(size, variables, is_fixed=True), options)
                part = source.next_workload().module
                chance = chance_of_no_error(part) if isinstance(part, Circuit) else None
                if chance is None or chance < _AMPLE:
                    break
                largest = size, chance
    except LsrcError:  # a part that cannot be compiled is no remedy, and advice must not stop the run
        pass
    return largest
