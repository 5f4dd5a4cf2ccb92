"""The shortest round trip through eight cities."""

import numpy as np

import lsrc

n = 8
places = np.random.default_rng(0).uniform(0, 100, (n, 2))
distances = np.linalg.norm(places[:, None] - places, axis=2)

x = lsrc.bits("x", (n, n))  # x[t, c]: stop t is in city c
length = ((x @ distances) * np.roll(x, -1, axis=0)).sum()
model = lsrc.minimise(length, {"stop": x.sum(axis=1) == 1, "city": x.sum(axis=0) == 1})

if __name__ == "__main__":
    best = lsrc.solve(model).best
    print("tour:", *best[x].argmax(axis=1))
    print(f"length {best.cost:.2f}, feasible: {best.feasible}")
