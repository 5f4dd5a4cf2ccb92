"""A week of early and late shifts for four nurses, with wishes that cannot all be granted."""

import numpy as np

import lsrc

nurses, days, shifts = 4, 7, 2
wishes = [(0, 5), (0, 6), (1, 5), (1, 0), (2, 5), (2, 2), (3, 6), (3, 0), (2, 0)]  # a nurse and a day off
who, when = np.transpose(wishes)
urgency = np.array([3, 2, 4, 1, 2, 1, 2, 3, 2.5])

x = lsrc.bits("x", (nurses, days, shifts))
rest = ~(x[:, :-1, 1] & x[:, 1:, 0])  # no early shift after a late one
fair = lsrc.soft(x.sum(axis=(1, 2)) == 3.5, 1, per="square")
wish = lsrc.soft(~x[who, when].any(axis=1), urgency)
rules = {"cover": x.sum(axis=0) == 1, "once": x.sum(axis=2) <= 1, "rest": rest, "fair": fair, "wish": wish}
model = lsrc.minimise(0, rules)

if __name__ == "__main__":
    best = lsrc.solve(model).best
    print("         M T W T F S S")
    for nurse, week in enumerate(best[x @ [1, 2]]):
        print(f"nurse {nurse}:", *(".EL"[shift] for shift in week))
    print("not granted:", *(name for name in best.broken if name.startswith("wish")))
    print(f"cost {best.cost:g}, feasible: {best.feasible}")
