"""Pictures of modules and of sweeps. Matplotlib is imported only when one is drawn."""

from os import PathLike
from typing import TYPE_CHECKING, overload

from ..ir import Circuit, Module, Polynomial, expect_module
from ..ir.chains import chains_of
from .canvas import Picture, label, picture
from .chains import draw_chains
from .circuits import draw_circuit
from .facets import plot
from .graphs import draw_graph

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw", "plot"]


@overload
def draw(module: Module, path: None = None, *, before: Module | None = None, title: str = "") -> Picture: ...
@overload
def draw(
    module: Module, path: str | PathLike[str], *, before: Module | None = None, title: str = ""
) -> None: ...
def draw(
    module: Module, path: str | PathLike[str] | None = None, *, before: Module | None = None, title: str = ""
) -> Picture | None:
    """Draw a small circuit as a diagram, or any other module as the graph of variables that occur together.

    On an annealer's qubits, each chain has a colour.

    Args:
        module: What to draw, at any level.
        path: The picture to write, whose name ends in .svg, .png or .pdf. Without one, it is returned:
            a notebook shows it, and it has `save(path)`.
        before: An earlier module of the same problem. The variables and edges that it lacks are red.
        title: The heading; by default the module's level.
    """
    expect_module(module).check()

    def paint(figure: "Figure") -> None:
        if isinstance(module, Circuit):
            draw_circuit(figure, module)
        elif isinstance(module, Polynomial) and (chains := chains_of(module)):
            draw_chains(figure, module, chains)
        else:
            draw_graph(figure, module, before)
        figure.suptitle(label(title or module.level, 80))

    return picture(paint, path)
