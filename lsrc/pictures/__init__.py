"""Pictures of modules and of sweeps. Matplotlib is imported only when one is drawn."""

from os import PathLike

from ..ir import Circuit, Module, expect_module
from .canvas import label, picture
from .circuits import draw_circuit
from .facets import plot
from .graphs import draw_graph

__all__ = ["draw", "plot"]


def draw(module: Module, path: str | PathLike[str], *, before: Module | None = None, title: str = "") -> None:
    """Write an SVG, PNG or PDF of a circuit, or of an interaction graph with what `before` lacks in red."""
    expect_module(module).check()
    with picture(path) as figure:
        if isinstance(module, Circuit):
            draw_circuit(figure, module)
        else:
            draw_graph(figure, module, before)
        figure.suptitle(label(title or module.level, 80))
