"""Pack items of real weights into the fewest bins."""

import numpy as np

import lsrc

weights, capacity, bins = np.array([4.75, 3.2, 2.65, 5.1, 1.85, 3.9, 6.3]), 10.0, 4

x = lsrc.bits("x", (len(weights), bins))  # x[i, b]: item i is in bin b
used = lsrc.bits("used", bins)
model = lsrc.minimise(used.sum(), {"item": x.sum(axis=1) == 1, "load": weights @ x <= capacity * used})

if __name__ == "__main__":
    best = lsrc.solve(model).best
    for inside in best[x].T[best[used] == 1]:
        print(f"{weights @ inside:5.2f} =", " + ".join(map(str, weights[inside == 1])))
    print(f"{best.cost:g} bins, feasible: {best.feasible}")
