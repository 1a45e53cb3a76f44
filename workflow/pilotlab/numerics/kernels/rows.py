"""The reduction of a training signal to its row space."""

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels.vectors import add_multiple, inner, padded, scale


@kernel
def orthonormalise(received: Complex) -> tuple[Complex, Complex]:
    """L (D, J, Q, Q) and the conjugate of U (D, J, Q, M), where Y = L·U, by Gram–Schmidt.

    A row that loses most of its length is orthogonalised again, or rounding would leave it askew.
    """
    drops, cells, symbols, antennas = received.shape
    roots = np.zeros((drops, cells, symbols, symbols), np.complex128)
    bases = np.empty(received.shape, np.complex128)
    length = padded(antennas)
    rows = np.zeros((symbols, 2, length))
    for d in range(drops):
        for j in range(cells):
            for q in range(symbols):
                for m in range(antennas):
                    rows[q, 0, m], rows[q, 1, m] = (
                        received[d, j, q, m].real,
                        received[d, j, q, m].imag,
                    )
                squared = inner(rows, q, rows, q, length).real
                for _ in range(3):
                    for earlier in range(q):
                        share = inner(rows, q, rows, earlier, length)
                        roots[d, j, q, earlier] += share
                        add_multiple(rows, q, -share, rows, earlier, length)
                    before, squared = squared, inner(rows, q, rows, q, length).real
                    if squared > 1e-4 * before:
                        break
                roots[d, j, q, q] = np.sqrt(squared)
                scale(rows, q, 1 / np.sqrt(squared), length)
                for m in range(antennas):
                    bases[d, j, q, m] = complex(rows[q, 0, m], -rows[q, 1, m])
    return roots, bases
