"""Colour a graph with the fewest colours, so that no edge joins two nodes of one colour."""

import numpy as np

import lsrc

nodes, colours = 12, 5
u, v = np.nonzero(np.triu(np.random.default_rng(0).random((nodes, nodes)) < 0.4, 1))  # the ends of each edge

colour = lsrc.integers("colour", nodes, low=1, high=colours)
used = lsrc.integers("used", low=1, high=colours)
model = lsrc.minimise(used, {"edge": colour[u] != colour[v], "palette": colour <= used})

if __name__ == "__main__":
    best = lsrc.solve(model).best
    print("colour of each node:", *best[colour])
    print(f"{best[used]} colours, feasible: {best.feasible}")
