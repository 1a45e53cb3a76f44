"""NumPy's normal variates, in a loop that runs faster than NumPy's own."""

import numpy as np

from pilotlab.compiling import kernel
from pilotlab.model.arrays import Real


@kernel
def fill(rng: np.random.Generator, values: Real) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            values[row, column] = rng.standard_normal()
