"""What flipping one variable can do to the objective and to the constraints, whatever the others are."""

import numpy as np

from lsrc import Constraints, Terms
from lsrc.kernels.arrays import Floats, Mask


def costs(terms: Terms, variables: int) -> Floats:
    """A literal table of the most that making each true can add to the terms."""
    coefficients, alone = terms.spread(terms.coefficients), terms.spread(terms.sizes == 1)
    up, down = (
        np.bincount(terms.literals, np.where(alone, signed, np.maximum(signed, 0)), variables)
        for signed in (coefficients, -coefficients)
    )
    return np.concatenate([up, down[::-1]]).astype(np.float64)


def harmless(constraints: Constraints, variables: int) -> Mask:
    """A literal table of whether making each true takes no sum away from its bound."""
    products, signs = constraints.products, constraints.signs[constraints.owners]
    helps = products.spread(np.where(constraints.coefficients > 0, signs, -signs))
    result = np.ones(2 * variables, bool)
    result[products.literals[helps <= 0]] = result[~products.literals[helps >= 0]] = False
    return result
