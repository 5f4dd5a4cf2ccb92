"""The stated limits. Past one, lsrc refuses before it takes the memory."""

MAX_BYTES = 2**30
"""The size of an input file, unpacked."""

MAX_VARIABLES = 20_000_000
"""The highest variable index in an input file."""

MAX_TERMS = 50_000_000
"""The default for the number of terms that one expansion may produce."""

MAX_NESTING = 100
"""The depth of brackets, in JSON and in the IR."""

MAX_BRACKETED = 2_000_000
"""The products that multiplying out the brackets and powers of one file may take."""

MAX_DIGITS = 4000
"""The length of an integer in a constraint."""

MAX_LAYERS = 100_000
"""The number of QAOA layers."""

MAX_DEVICE = 100_000
"""The qubits of a device."""
