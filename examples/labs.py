"""A low-autocorrelation binary sequence (LABS): a polynomial of degree 4 in spins."""

import lsrc

n = 13

s = lsrc.spins("s", n)
model = lsrc.minimise(sum((s[:-k] @ s[k:]) ** 2 for k in range(1, n)))

if __name__ == "__main__":
    best = lsrc.solve(model).best
    print("sequence:", "".join("+" if spin > 0 else "-" for spin in best[s]))
    print(f"energy {best.cost:g}, merit factor {n**2 / (2 * best.cost):.2f}")
