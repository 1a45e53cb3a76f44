"""Lower the largest inner product between cells: L-BFGS on a p-norm, with p rising."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pilotlab.codebooks.quality import coherence, orthonormality_error
from pilotlab.model.array_types import Complex, Real, adjoint, power

# Parameters → (codes as rows (J, K, Q), the map from a gradient in the codes to one in them).
Chart = Callable[[Real], tuple[Complex, Callable[[Complex], Real]]]

COARSE = (4, 16, 64, 256)
FINE = (1024, 4096, 16384, 65536, 262144)
_ORTHOGONALITY_PENALTY = 2.0


def log_norm(rows: Complex, p: float) -> tuple[float, Complex]:
    """log of the p-mean of |xᴴy|² over codes of different cells, and its gradient."""
    cells, codes, symbols = rows.shape
    flat = rows.reshape(-1, symbols)
    gram = flat @ adjoint(flat)
    own = np.arange(cells)
    gram.reshape(cells, codes, cells, codes)[own, :, own] = 0
    squares = power(gram)
    largest = squares.max()
    # The floor keeps denormal numbers, which are very slow, out of the powers.
    weights = np.maximum(squares / largest, np.exp(-60 / p)) ** (p - 1)
    total = np.vdot(weights, squares)
    gradient = (weights * gram) @ flat * (4 / total)
    return float(np.log(largest) + np.log(total / largest) / p), gradient.reshape(rows.shape)


def _orthonormal_chart(shape: tuple[int, ...]) -> Chart:
    """Any full-rank K×Q matrix X stands for its Gram–Schmidt rows L⁻¹X, where XXᴴ = LLᴴ."""
    codes = shape[1]
    lower = np.tril(np.ones((codes, codes)), -1)
    half_diagonal = np.eye(codes) / 2

    def lines(parameters: Real) -> tuple[Complex, Callable[[Complex], Real]]:
        free = parameters.view(complex).reshape(shape)
        scale = 1 / np.sqrt(power(free).sum(axis=-1, keepdims=True))
        rows = free * scale

        def pull_back(gradient: Complex) -> Real:
            radial = (gradient * rows.conj()).real.sum(axis=-1, keepdims=True)
            return np.ravel((gradient - radial * rows) * scale).view(float)

        return rows, pull_back

    def frames(parameters: Real) -> tuple[Complex, Callable[[Complex], Real]]:
        free = parameters.view(complex).reshape(shape)
        inverse = np.linalg.inv(np.linalg.cholesky(free @ adjoint(free)))
        rows = inverse @ free

        def pull_back(gradient: Complex) -> Real:
            inside = gradient @ adjoint(rows) * (lower + half_diagonal)
            tangent = gradient - (inside + adjoint(inside)) @ rows
            return np.ravel(adjoint(inverse) @ tangent).view(float)

        return rows, pull_back

    return lines if codes == 1 else frames


def _phase_chart(shape: tuple[int, ...]) -> Chart:
    def chart(parameters: Real) -> tuple[Complex, Callable[[Complex], Real]]:
        rows = np.exp(1j * parameters.reshape(shape)) / np.sqrt(shape[-1])
        return rows, lambda gradient: np.ravel((gradient * rows.conj()).imag)

    return chart


def _orthogonalise_phases(rows: Complex) -> Complex:
    """Gauss–Newton on the phases, to remove what the penalty left of C1's error."""
    _, codes, symbols = rows.shape
    first, second = np.triu_indices(codes, 1)
    signs = (np.eye(codes)[first] - np.eye(codes)[second])[:, :, None]
    rows = rows.copy()
    for cell in rows:
        for _ in range(60 if codes > 1 else 0):
            terms = cell[first] * cell[second].conj()
            if np.abs(error := terms.sum(axis=1)).max() < 1e-14:
                break
            slope = (1j * signs * terms[:, None]).reshape(len(first), -1)
            system = np.vstack([slope.real, slope.imag]), np.append(error.real, error.imag)
            cell *= np.exp(-1j * np.linalg.lstsq(*system, rcond=1e-9)[0].reshape(codes, symbols))
    return rows


@dataclass
class Descent:
    """A local optimiser that counts its work, so that effort never depends on the clock."""

    constant_modulus: bool = False
    work: float = 0.0  # modelled seconds

    def __call__(self, codebook: Complex, powers: Iterable[float], steps: int) -> Complex:
        from scipy.optimize import minimize

        rows = np.ascontiguousarray(codebook.swapaxes(1, 2), dtype=complex)
        cells, codes, symbols = rows.shape
        chart = (_phase_chart if self.constant_modulus else _orthonormal_chart)(rows.shape)

        def objective(parameters: Real, p: float) -> tuple[float, Real]:
            rows, pull_back = chart(parameters)
            value, gradient = log_norm(rows, p)
            if self.constant_modulus:
                excess = rows @ adjoint(rows) - np.eye(codes)
                weight = _ORTHOGONALITY_PENALTY * p / cells
                value += weight * power(excess).sum()
                gradient += 4 * weight * excess @ rows
            return value, pull_back(gradient)

        for p in powers:
            start = np.angle(rows).ravel() if self.constant_modulus else rows.ravel().view(float)
            options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-13, "gtol": 1e-10}
            result = minimize(objective, start, (p,), "L-BFGS-B", jac=True, options=options)
            rows = chart(result.x)[0]
            self.work += (result.nfev + 10) * evaluation_cost(cells, symbols, codes)
        if self.constant_modulus:
            rows = _orthogonalise_phases(rows)
        return rows.swapaxes(1, 2)


def evaluation_cost(cells: int, symbols: int, codes: int) -> float:
    """Roughly the seconds that one step takes."""
    lines = cells * codes
    overhead = 1e-4 if codes == 1 else 1.5e-4
    return overhead + lines**2 * (2.5e-8 + 1e-9 * symbols) + 4e-7 * lines * symbols


def _score(codebook: Complex) -> float:
    return coherence(codebook) if orthonormality_error(codebook) < 1e-12 else np.inf


def search(
    starts: Iterable[Complex], exact: list[Complex], bound: float, seconds: float, descend: Descent
) -> Complex:
    """The best of the exact candidates and of descents from as many starts as the budget allows.

    Every start gets a coarse descent, and the best two a fine one. Reaching the bound ends it.
    """
    best = min(exact, key=_score)
    cost = evaluation_cost(*best.shape)
    steps = int(np.clip(seconds / cost / 30, 5, 250 if best.shape[2] == 1 else 150))
    rough: list[tuple[float, Complex]] = []
    from tqdm import tqdm  # which a simulation should not wait for

    bar = tqdm(total=100, desc="Searching", unit="%", disable=None, leave=False, delay=2)
    for start in starts if _score(best) > bound * (1 + 1e-9) + 1e-12 else ():
        # A start that is good already would lose its structure at a low p.
        is_good = coherence(start) < 1.03 * min((score for score, _ in rough), default=0)
        candidate = descend(start, COARSE[-1:] if is_good else COARSE, steps)
        rough.append((_score(candidate), candidate))
        rough = sorted(rough, key=lambda entry: entry[0])[:2]
        bar.update(min(int(100 * descend.work / seconds), 100) - bar.n)
        if descend.work > seconds or rough[0][0] < bound * (1 + 1e-4):
            break
    bar.close()
    for _, candidate in rough:
        polished = descend(candidate, FINE, 3 * steps)
        # An exact construction wins a tie.
        best = min(
            [candidate, polished, best], key=lambda book: _score(book) - 1e-9 * (book is best)
        )
        if _score(best) < bound * (1 + 1e-6):
            break
    return best
