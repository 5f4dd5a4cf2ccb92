"""What the passes that make a circuit have in common: its layers and their angles."""

from dataclasses import dataclass
from typing import Annotated

from lsrc import MAX_LAYERS, Circuit, Gates, Layer, Module, Pass


@dataclass(frozen=True)
class Layered(Pass):
    stage = "synthesise"
    idempotent = True
    takes_settings = True

    layers: Annotated[int | None, "the number of layers: 1, or one for each given angle"] = None
    gammas: Annotated[tuple[float, ...], "the angles of the cost layers"] = ()
    betas: Annotated[tuple[float, ...], "the angles of the mixers"] = ()
    delta_gamma: Annotated[float, "the last γ of the ramp"] = 0.6
    delta_beta: Annotated[float, "the first β of the ramp"] = 0.3
    symbolic: Annotated[bool, "leave the angles as symbols"] = False
    scale: Annotated[float | None, "what the cost is divided by; the default is that of --scale"] = None
    measure: Annotated[bool, "end by measuring every qubit"] = True
    rzz: Annotated[bool, "keep each term on two qubits as one RZZ gate, where the format has one"] = False

    def __post_init__(self) -> None:
        if self.layers is not None and not 1 <= self.layers <= MAX_LAYERS:
            raise ValueError(f"the number of layers must be from 1 to {MAX_LAYERS}")
        layers_differ = bool(self.gammas) and self.layers not in (None, len(self.gammas))
        if len(self.gammas) != len(self.betas) or layers_differ:
            raise ValueError("gammas and betas need one angle each for every layer")
        if self.gammas and self.symbolic:
            raise ValueError("angles are either given or symbolic")
        if self.scale is not None and self.scale <= 0:
            raise ValueError("the scale must be positive")

    def circuit(self, module: Module, gates: Gates, usual_scale: float, scratch: int = 0) -> Circuit:
        """The circuit whose cost layer is these gates. `usual_scale` holds unless the user gave a scale."""
        return module.to(
            Circuit,
            gates=gates,
            scale=float(self.scale or usual_scale or 1),
            scratch=scratch,
            layers=self._layers(),
            measure=self.measure,
            rzz=self.rzz,
        )

    def _layers(self) -> tuple[Layer, ...]:
        """The given angles, or symbols, or a linear ramp on which γ rises and β falls."""
        if self.gammas:
            angles = zip(self.gammas, self.betas, strict=True)
            return tuple(Layer(float(gamma), float(beta)) for gamma, beta in angles)
        p = self.layers or 1
        if self.symbolic:
            # The numbers are padded, so that tools that sort parameters by name keep the layers in order.
            width = len(str(p - 1))
            return tuple(Layer(f"gamma_{i:0{width}}", f"beta_{i:0{width}}") for i in range(p))
        return tuple(Layer(self.delta_gamma * (i + 1) / p, self.delta_beta * (1 - i / p)) for i in range(p))
