"""The hot loops: arrays in, arrays out, with no knowledge of the IR.

Most take *rows*: `offsets` (int64) cuts `literals` (int32) into clauses or monomials. A literal is a
variable `v >= 0` or its negation `~v`. Every kernel checks its arrays and raises ValueError on bad ones.
"""
