"""Embedding, the pass: find the chains, spread the model over them, and choose their strength.

The arithmetic is in `solvers.layouts`, `solvers.chain_strength` and, for rounds, `solvers.spins`.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from lsrc import Device, Ising, Pass, Report, UsageError, check_precision, register
from lsrc.analysis.results import ChainStrength
from lsrc.ir.chains import Chains, chains_of
from lsrc.ir.chip import Chip, Embedding, Ranges, chip_of
from lsrc.ir.modules import GUARANTEES
from lsrc.kernels.arrays import Floats, Indices
from lsrc.support.errors import WrongEmbedding

from .._options import Seed

if TYPE_CHECKING:
    from lsrc import Profile
    from lsrc.solvers.feedback import Feedback
    from lsrc.solvers.layouts import Layout
    from lsrc.solvers.spins import Spins

_MARGIN = 1 + 1 / 16  # by which a chain is stronger than a guarantee needs
_BITS_OF_STRENGTH = 6
_ROOM_FOR_ROUNDING = 1 + 2.0**-40


@register
@dataclass(frozen=True)
class Embed(Pass):
    """Put a quadratic Ising model on an annealer, with a connected chain of qubits for each variable.

    The result is within the machine's ranges, so its energies are the costs divided by a scale. Each variable
    decodes to the majority of its chain. To keep a guarantee, the chains must be far stronger than a real
    machine can afford. With `keep=none` they are only as strong as keeps them mostly whole, and the field
    of a variable is shared so that no qubit is torn off. With a profile, weak couplings also give way to
    their mean fields, large ones are clipped, and the fields pull towards the best feasible read.
    """

    name = "embed"
    stage = "route"
    idempotent = True
    takes_settings = True

    device: Annotated[Device | str | None, "pegasus:N, zephyr:N, chimera:N, or FILE.json of couplers"] = None
    keep: Annotated[Literal["exact", "optimum", "none"], "the guarantee that the chains keep"] = "exact"
    embedding: Annotated[str | Any, "FILE.json, with the qubits of each variable"] = None
    chain_strength: Annotated[float | None, "the coupling within chains, in the Ising model's units"] = None
    profile: Annotated[Any, "that of the pass fit, with which it serves rounds"] = None
    seed: Seed = None

    def __post_init__(self) -> None:
        if self.chain_strength is not None and self.chain_strength <= 0:
            raise ValueError("the chain strength must be positive")

    def draft(self) -> None:
        return None

    def run(self, module: Ising, report: Report) -> Ising:
        from lsrc.solvers.spins import Spins

        chip = self._chip()
        if module.degree > 2:
            raise UsageError("an annealer takes a quadratic model, so run lsr or gadget before spin")
        model = Spins.of(module)
        if chains_of(module):
            return _already_embedded(module, model, chip)
        if not len(model):
            return module

        profile = self._profile_for(module)
        if profile is None:
            layout = self._layout(module, model.pairs, model.pairs, chip, report)
        else:
            layout = self._layout_for_rounds(module, model, profile._feedback, chip, report)
            model = _focused(model, layout, profile)
            report.guarantee = "none"
        linked = self._linked(model, layout, profile, report)

        scale = _scale(linked, chip.ranges, report.guarantee)
        qubits = tuple(chip.labels[qubit] for qubit in layout.chains.literals.tolist())  # type: ignore[index]
        chains = Chains(module.variables, layout.chains.offsets, qubits, scale)
        report.count("longest_chain", layout.chains.sizes.max())
        scaled = linked.divided(scale).module()
        is_rounded = module.rounded
        if "none" not in (module.guarantee, report.guarantee):
            # The chains are larger than any number so far, which the scale would hide from the manager.
            check_precision(scale * (scaled.terms.magnitude + abs(scaled.offset)))
            is_rounded |= module._precision.is_blurred_by(scale * scaled._precision.largest)
        return replace(
            module, variables=chains.variables(), terms=scaled.terms, offset=scaled.offset, rounded=is_rounded
        )

    def _chip(self) -> Chip:
        from lsrc import device as device_of

        if self.device is None:
            raise UsageError("it needs a device, as in --device=pegasus:16")
        device = device_of(self.device)
        if isinstance(device, Chip):
            return device
        labels = device.labels or np.unique(device.ends).tolist()
        by_number = device.labels or range(device.qubits)
        return chip_of(labels, ((by_number[a], by_number[b]) for a, b in device.edges.tolist()), Ranges())

    def _profile_for(self, module: Ising) -> "Profile | None":
        """The profile, if it may be used and is of these variables."""
        if self.profile is None or self.keep != "none":
            return None
        from lsrc import Profile

        profile = Profile.of(self.profile)
        feedback = profile._feedback
        return profile if feedback is None or len(feedback.means) == len(module.variables) else None

    def _layout(self, module: Ising, pairs: Indices, needed: Indices, chip: Chip, report: Report) -> "Layout":
        """Chains that carry the `needed` pairs. There is no search if all pairs lie on the chip."""
        from ._chains import check_couplers, found_layout, given_layout, native_layout

        variables = module.variables
        if self.embedding is None:
            layout = native_layout(variables, pairs, chip)
            return layout or found_layout(len(variables), needed, chip, self.seed or 0, report.threads)
        assert isinstance(self.embedding, Embedding), "the driver reads a file"
        layout = given_layout(dict(self.embedding.chains), variables, chip)
        check_couplers(layout, needed, variables)
        return layout

    def _layout_for_rounds(
        self, module: Ising, model: "Spins", feedback: "Feedback | None", chip: Chip, report: Report
    ) -> "Layout":
        """The first round embeds its strong couplings, and the later ones keep those chains."""
        from ._chains import given_layout

        if feedback is None or not feedback.chains:
            return self._layout(module, model.pairs, model.pairs[model.are_strong()], chip, report)
        if self.embedding is not None:
            return self._layout(module, model.pairs, model.pairs[:0], chip, report)
        with suppress(WrongEmbedding):  # as when a qubit has failed since
            return given_layout(
                dict(zip(module.variables, feedback.chains, strict=True)), module.variables, chip
            )
        return self._layout_for_rounds(module, model, None, chip, report)

    def _linked(self, model: "Spins", layout: "Layout", profile: "Profile | None", report: Report) -> "Spins":
        """The model on the qubits, with its chains. The report learns which guarantee they keep."""
        from lsrc.solvers import chain_strength
        from lsrc.solvers.layouts import shortened, tearing_forces

        seed = self.seed or 0
        feedback = None if profile is None else profile._feedback
        means: Floats | None = None
        if feedback is not None:
            means = feedback.means
        elif self.keep == "none" and len(layout.links):
            means = chain_strength.guessed_means(model, seed, report.threads)
        spread = layout.spread(model, means)
        needs = {each: tearing_forces(spread, layout.owners, each).max() for each in GUARANTEES[:2]}

        factor = None
        if self.chain_strength is not None:
            strength = float(self.chain_strength)
        elif self.keep != "none":
            strength = shortened(_MARGIN * needs[self.keep], _BITS_OF_STRENGTH) or 1.0
        else:
            factor = None if feedback is None else feedback.factor
            if factor is None:
                factor = chain_strength.factor_by_trial(model, spread, layout, seed, report.threads)
                if profile is not None and profile.rounds > 1:
                    factor = max(factor, chain_strength.LEAST_FIRST_FACTOR)
            strength = chain_strength.strength_at(factor, model, spread)

        if len(layout.links):
            kept = next((each for each, need in needs.items() if strength > need), "none")
            report.guarantee = max(report.guarantee, kept, self.keep, key=GUARANTEES.index)
            report.count("chain_strength", strength)
            report._put(ChainStrength(strength, factor))
        return layout.linked(spread, strength)


def _focused(model: "Spins", layout: "Layout", profile: "Profile") -> "Spins":
    """The model of one of several rounds. Before any read, each spin is taken to be 0 on average."""
    feedback = profile._feedback
    means = np.zeros(len(model)) if feedback is None else feedback.means
    is_kept = layout.carries(model.pairs)
    model = model.reduced_to(np.where(is_kept, model.couplings, 0), means).clipped(means)
    if feedback is None or feedback.best is None:
        return model
    return model.pulled(np.where(feedback.best, -1.0, 1.0), min(profile.done / max(profile.rounds - 1, 1), 1))


def _scale(linked: "Spins", ranges: Ranges, guarantee: str) -> float:
    """Nothing is scaled up, which a machine does itself. A power of two keeps the arithmetic exact."""
    from lsrc.solvers.layouts import scale_for

    needed = scale_for(linked, ranges)
    if needed <= 1:
        return 1.0
    if guarantee == "none":
        return needed * _ROOM_FOR_ROUNDING
    return 2.0 ** math.ceil(math.log2(needed * _ROOM_FOR_ROUNDING))


def _already_embedded(module: Ising, model: "Spins", chip: Chip) -> Ising:
    from lsrc.solvers.layouts import scale_for

    from ._chains import check_couplers, given_layout

    variables = module.variables
    try:
        check_couplers(
            given_layout({each: [each] for each in variables}, variables, chip), model.pairs, variables
        )
    except WrongEmbedding:
        raise UsageError(
            "the input is already on another machine's qubits; compile the problem anew"
        ) from None
    if scale_for(model, chip.ranges) > 1:
        raise UsageError("the input is already scaled to another machine's ranges; compile the problem anew")
    return module
