"""A week of early and late shifts for four nurses, from DataFrames to an answer by name. It needs pandas."""

import pandas as pd

import lsrc

nurses = pd.Index(["Kim", "Ada", "Raj", "Zoë"], name="nurse")
days = pd.Index(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], name="day")
shifts = pd.Index(["early", "late"], name="shift")

demand = pd.DataFrame(1, index=shifts, columns=days)
contracts = pd.DataFrame({"shifts": 3.5}, index=nurses.sort_values())  # data may be in any order
wishes = pd.DataFrame(  # for a day off; they cannot all be granted
    [
        ("Kim", "sat", 3),
        ("Kim", "sun", 2),
        ("Ada", "sat", 4),
        ("Ada", "mon", 1),
        ("Raj", "sat", 2),
        ("Raj", "wed", 1),
        ("Zoë", "sun", 2),
        ("Zoë", "mon", 3),
        ("Raj", "mon", 2.5),
    ],
    columns=["nurse", "day", "urgency"],
)

x = lsrc.bits("x", keys=(nurses, days, shifts))
early = x.at(..., "early")
late = x.at(..., "late")
is_off = ~x.at(wishes["nurse"], wishes["day"]).any(axis=1)
rules = {
    "cover": x.sum(axis=0) == demand,
    "once": x.sum(axis=2) <= 1,
    "rest": ~(late[:, :-1] & early[:, 1:]),  # no early shift after a late one
    "fair": lsrc.soft(x.sum(axis=(1, 2)) == contracts["shifts"], 1, per="square"),
    "wish": lsrc.soft(is_off, wishes.set_index(["nurse", "day"])["urgency"]),
}
model = lsrc.minimise(0, rules)

if __name__ == "__main__":
    best = lsrc.solve(model).best
    week = best.series(early + 2 * late).map({0: ".", 1: "E", 2: "L"})
    print(week.unstack().loc[nurses, days])
    print("not granted:", *(name for name in best.broken if name.startswith("wish")))
    print(f"cost {best.cost:g}, feasible: {best.feasible}")
