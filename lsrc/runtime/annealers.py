"""Whether a solve runs on an annealer's chip, and the passes that then put each QUBO on it.

lsrc embeds for a structured sampler, and also for one in a plain `EmbeddingComposite`, which then has nothing
left to do. A sampler keeps the embedding to itself only if the user has told Ocean how to make or to read
its chains.
"""

from dataclasses import replace
from numbers import Real
from typing import Any

from ..driver import compiling
from ..driver.compiling import Compilation
from ..driver.options import Options
from ..driver.profiles import Profile
from ..interop import chips
from ..interop.samplers import bare_chip_of, leaves_chains_to_ocean, makes_chains
from ..ir import Module
from ..manager.registry import built_in_pass
from ..support.errors import UsageError, warn
from ..support.foreign import cut_off
from .context import Context
from .options import SamplingOptions
from .targets.loading import parsed_options, runs_circuits

_OWN_CHAINS = ("embedding", "chain_strength")


def with_chip(options: Options, sampling: SamplingOptions, solver: str) -> tuple[Options, SamplingOptions]:
    """Make the sampler's chip the device, and give the chain strength to whoever makes the chains."""
    sampler = sampling.sampler
    if runs_circuits(sampler) or solver == "qaoa":
        return options, sampling
    if solver != "anneal":
        if options.chip and solver != "search":  # which has warned already
            warn("the device plays no part with this solver")
        return replace(options, device=None) if options.chip else options, sampling

    options = _with_settings_of_pass(options)
    parameters = parsed_options(sampling.sampler_options)
    if options.chain_strength is not None and "chain_strength" in parameters:
        raise UsageError("give chain_strength or the sampler's option of that name, not both")
    structure = bare_chip_of(sampler)
    is_ours = options.embedding is not None or not leaves_chains_to_ocean(sampler, parameters)
    if structure is not None and not options.chip and is_ours:
        options = replace(options, device=chips.from_sampler(structure))

    if options.chip:
        strength = parameters.pop("chain_strength", None)
        if isinstance(strength, Real):
            options = replace(options, chain_strength=float(strength))
        elif strength is not None:
            raise UsageError("beside an embedding or a device, the chain strength is one number")
    elif options.embedding is not None and makes_chains(sampler):
        raise UsageError("the sampler has an embedding of its own; give its child as the sampler instead")
    elif options.chain_strength is not None and (structure is not None or makes_chains(sampler)):
        parameters["chain_strength"] = options.chain_strength
        options = replace(options, chain_strength=None)
    elif given := sorted(options.given().keys() & set(_OWN_CHAINS)):
        warn(f"{' and '.join(given)} plays no part without an annealer as the sampler or the device")
        options = replace(options, embedding=None, chain_strength=None)
    return options, sampling if sampler is None else replace(sampling, sampler_options=parameters)


def _with_settings_of_pass(options: Options) -> Options:
    """The user's passes run only up to the QUBO. If they end with embed, its settings become options."""
    if options.passes is None or not options.items:
        return options
    last = options.items[-1]
    if not isinstance(last, type(built_in_pass("embed"))):
        return options
    values = last._option_values()
    names = [name for name in ("device", *_OWN_CHAINS) if values.get(name) is not None]
    settings: dict[str, Any] = {name: values[name] for name in names}
    return replace(options, **settings)


def embedded(
    context: Context, qubo: Compilation[Module], profile: Profile | None = None
) -> Compilation[Module]:
    """The compilation, continued onto the chip if there is one.

    Chains that keep a guarantee would drown the problem on a real machine. So they are made only if the user
    has named a guarantee, and not because a preset has one.
    """
    options = context.options
    if not options.chip:
        return qubo
    if qubo.module.level != "qubo":
        raise UsageError("an annealer takes a QUBO, so 'at' and the passes must give one")
    settings: dict[str, Any] = {
        name: getattr(options, name) for name in (*_OWN_CHAINS, "seed", "threads", "verify")
    }
    passes = [built_in_pass("spin"), built_in_pass("embed", keep=options.guarantee or "none")]
    onto_chip = Options(
        passes=passes, device=options.chip, guarantee=options.guarantee, profile=profile, **settings
    )
    with cut_off("the search for an embedding"):
        rest = compiling.run(qubo.module, onto_chip, context.observers, context.measured)
    return qubo._continued(rest.module, rest.pipeline, rest.reports)
