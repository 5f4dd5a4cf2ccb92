"""What the passes that make a circuit have in common: its layers and their angles."""

from dataclasses import dataclass
from typing import Annotated, Any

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
    scale: Annotated[float | None, "what the cost is divided by; by default its largest coefficient"] = None
    measure: Annotated[bool, "end by measuring every qubit"] = True
    rzz: Annotated[bool, "keep each term on two qubits as one RZZ gate, where the format has one"] = False

    def __post_init__(self) -> None:
        if self.layers is not None and not 1 <= self.layers <= MAX_LAYERS:
            raise ValueError(f"the number of layers must be from 1 to {MAX_LAYERS}")
        if len(self.gammas) != len(self.betas) or (
            self.gammas and self.layers not in (None, len(self.gammas))
        ):
            raise ValueError("gammas and betas need one angle each for every layer")
        if self.gammas and self.symbolic:
            raise ValueError("angles are either given or symbolic")
        if self.scale is not None and self.scale <= 0:
            raise ValueError("the scale must be positive")

    def circuit(self, module: Module, gates: Gates, usual_scale: float, **fields: Any) -> Circuit:
        scale = float(self.scale or usual_scale or 1)
        fields.update(layers=self._layers(), measure=self.measure, rzz=self.rzz)
        return module.to(Circuit, gates=gates, scale=scale, **fields)

    def _layers(self) -> tuple[Layer, ...]:
        if self.gammas:
            return tuple(map(Layer, map(float, self.gammas), map(float, self.betas)))
        p = self.layers or 1
        if self.symbolic:  # padded, so that tools that sort parameters by name keep the layers in order
            numbers = (str(i).zfill(len(str(p - 1))) for i in range(p))
            return tuple(Layer(f"gamma_{i}", f"beta_{i}") for i in numbers)
        return tuple(Layer(self.delta_gamma * (i + 1) / p, self.delta_beta * (1 - i / p)) for i in range(p))
