"""Tune the symbolic angles of a QAOA circuit with Cirq and SciPy, starting from the linear ramp."""

import cirq
from scipy.optimize import minimize

import lsrc

formula = lsrc.random_sat(variables=5, clauses=18, seed=3)
result = lsrc.compile(formula, opt_level=0, layers=2, symbolic=True, measure=False)
circuit, symbols = lsrc.to_cirq(result.module), result.module.symbols
cost = lsrc.to_pauli_sum(result.module)


def expected_cost(angles):
    # Bind by name. `symbols` lists the gammas first, but Qiskit sorts its parameters with the betas first.
    values = dict(zip(symbols, angles, strict=True))
    return cirq.Simulator().simulate_expectation_values(circuit, cost, values)[0].real


ramp = [0.3, 0.6, 0.3, 0.15]  # the gammas, then the betas
tuned = minimize(expected_cost, ramp, method="COBYLA", options={"rhobeg": 0.2, "maxiter": 40})
print(f"expected violated clauses: {expected_cost(ramp):.2f} on the ramp, {tuned.fun:.2f} tuned")
print(result.module.bind(dict(zip(symbols, tuned.x, strict=True))).layers)
