"""Warnings about a compilation: options and passes that play no part, and a guarantee that is not kept."""

from collections.abc import Iterable, Mapping, Sequence

from ..analysis.results import ChainStrength
from ..ir import Circuit, Module
from ..ir.chains import chains_of
from ..ir.modules import GUARANTEES
from ..manager.passes import Pass, Report
from ..manager.planning import Plan
from ..manager.registry import built_in_passes, is_built_in
from ..support.errors import warn
from .options import Options


def warn_of_what_plays_no_part(module: Module, options: Options, plan: Plan) -> None:
    """The `module` is the input of the plan."""
    _warn_of_unused_passes(module, options, plan)
    ran = [*built_in_passes(module.after.split(",")), *map(type, plan.steps)]
    if chains_of(module):
        for name in sorted(options.given().keys() & {"embedding", "chain_strength", "profile"}):
            warn(f"{name} plays no part, since the input is already embedded; compile the problem anew")
    elif not _any_takes("embedding", ran):
        _warn_of_no_embedding(options, plan)
    if options.profile is not None and not _any_takes("profile", ran):
        warn("only -Obest and the pass 'fit' take a profile")
    if options.objective and not options.searches and options.passes is None:
        warn("only -O3 and -O4 have an objective")
    if options.penalty is not None and module.constrained:
        _warn_of_unused_penalty(options, plan)
    if isinstance(module, Circuit):
        _warn_of_circuit_options(module, options)


def _warn_of_no_embedding(options: Options, plan: Plan) -> None:
    if options.chip:
        warn("only an Ising model is embedded, so the device plays no part; give --emit=ising, as IR or JSON")
    elif options.machine and plan.emit != "circuit":
        warn("only a circuit is routed, so the device plays no part")
    else:
        for name in sorted(options.given().keys() & {"embedding", "chain_strength"}):
            warn(f"{name} plays no part without an annealer as the device")


def _any_takes(setting: str, kinds: Iterable[type[Pass]]) -> bool:
    return any(setting in kind._traits().settings for kind in kinds)


def _warn_of_unused_passes(module: Module, options: Options, plan: Plan) -> None:
    """Warn once of each pass of the user's own that runs neither now nor before the input was dumped."""
    accounted_for = {*module.after.split(","), *(step.name for step in plan.steps)}
    for step in (*options.items, *plan.chain):
        if not isinstance(step, Pass) or is_built_in(type(step)) or step.name in accounted_for:
            continue
        accounted_for.add(step.name)
        warn(
            f"'{step.name}' does not run: it takes {' or '.join(step.accepts())}, and "
            f"this pipeline leads from {module.level} to {plan.emit} without that"
        )


def _warn_of_unused_penalty(options: Options, plan: Plan) -> None:
    if not _any_takes("penalty", map(type, plan.chain)):
        warn("no pass here takes the penalty; for hard clauses use 'constrain,penalise'")
    elif isinstance(options.penalty, Mapping) and not plan.named_weights:
        warn("penalise has a penalty of its own here; beside weights by name, write penalise{rest=...}")


def _warn_of_circuit_options(circuit: Circuit, options: Options) -> None:
    gammas, betas = zip(*circuit.layers, strict=True)
    own = {
        "layers": len(gammas),
        "gammas": gammas,
        "betas": betas,
        "symbolic": bool(circuit.symbols),
        "scale": circuit.scale,
        "measure": circuit.measure,
        "rzz": circuit.rzz,
    }
    given = options.given()
    ignored = [name for name, value in own.items() if name in given and given[name] != value]
    if ignored:
        warn(f"the input is already a circuit and keeps its own {', '.join(ignored)}")


def why_start_is_idle(start: object, source: Module, result: Module, reports: Sequence[Report]) -> str:
    """Why the option `start` plays no part, in words that follow those. It is empty if there is no reason."""
    if start is None or any("start" in report._traits.settings for report in reports):
        return ""
    if not isinstance(result, Circuit):
        return "without a circuit"
    if isinstance(start, str) and start == "blind":
        return ""
    if isinstance(source, Circuit):
        return "where the input is already a circuit"
    return "without the pass 'steer', which -Obest runs unless there is a guarantee or a profile"


def inexactly_made_finite(reports: Sequence[Report]) -> list[Report]:
    """The reports of the passes that gave variables finitely many values, and lost exactness by that."""
    return [report for report in reports if report._traits.makes_finite and report.guarantee != "exact"]


def warn_of_lost_exactness(
    module: Module, result: Module, options: Options, reports: Sequence[Report]
) -> None:
    """Warn if the user asked for the guarantee exact, but a step or a chain strength has lost it."""
    if options.guarantee != "exact" or module.guarantee != "exact" or result.guarantee == "exact":
        return
    inexact = inexactly_made_finite(reports)
    inexact += [report for report in reports if report._find(ChainStrength) and report.guarantee != "exact"]
    if inexact:
        names = " and ".join(report.name for report in inexact)
        guarantee = max((report.guarantee for report in inexact), key=GUARANTEES.index)
        warn(f"after {names} the guarantee is {guarantee}, not exact")
