"""Buy whole lots of six assets within a budget, for the best return less risk."""

import numpy as np

import lsrc

assets, budget, aversion = 6, 40, 0.5
chance = np.random.default_rng(0)
prices = chance.integers(2, 10, assets)
history = prices * chance.normal(0.2, 0.3, (60, assets))  # what a lot gained in each of 60 periods
gains, covariance = history.mean(axis=0), np.cov(history.T) / 10

lots = lsrc.integers("lots", assets, low=0, high=3)
risk = lots @ covariance @ lots
model = lsrc.maximise(gains @ lots - aversion * risk, {"budget": prices @ lots <= budget})

if __name__ == "__main__":
    best = lsrc.solve(model).best
    print("lots of each asset:", *best[lots])
    print(f"spent {best[prices @ lots]} of {budget}, gain {best[gains @ lots]:.2f}, risk {best[risk]:.2f}")
    print(f"value {best.cost:.3f}, feasible: {best.feasible}")
