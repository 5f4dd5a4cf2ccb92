from .arrays import Indices

def colour_edges(ends: Indices, vertices: int) -> Indices:
    """A colour from 0 to Δ for each edge, so that edges that meet differ. `ends` is sorted pairs, flat."""
