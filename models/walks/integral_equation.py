"""The linear system behind the integral equations for the mean exit time.

    T[j, i] = wait[j] + sum over k and m of kernel[j, k, m - i] T[k, m]

Here i and m are cells of the band, and j and k are classes of the last jump.
"""

from contextlib import suppress

import numpy as np
from numba import njit
from scipy import fft

from ..arguments import Floats
from ..errors import ParameterError

_DIRECT = 1000  # unknowns up to which recursion beats iteration


def solve_exit_times(kernel: Floats, waits: Floats) -> Floats:
    """T of shape (classes, cells), from ``kernel`` at the lags 1 - cells to cells - 1."""
    classes, cells = len(waits), (kernel.shape[-1] + 1) // 2
    if classes * cells > _DIRECT:
        return _iterate(kernel, np.repeat(waits, cells)).reshape(classes, cells)
    blocks = np.negative(kernel.transpose(0, 2, 1), order="C")
    blocks[:, cells - 1] += np.eye(classes)
    with suppress(np.linalg.LinAlgError):
        one_cell = np.linalg.inv(blocks[:, cells - 1]).T
        start = np.concatenate([one_cell, one_cell, [waits @ one_cell]])
        if np.isfinite(times := _levinson(blocks.reshape(classes, -1), waits.copy(), start)).all():
            return times.reshape(cells, classes).T
    raise ParameterError("these jumps can stay in the band for ever")


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _levinson(rows: Floats, waits: Floats, start: Floats) -> Floats:
    """Levinson's recursion for a block Toeplitz system, whose ``rows`` run over lag and class.

    It widens the band a cell at a time. ``solved`` holds the solutions for a unit wait in each
    class of the first cell, then of the last, and then T. A new cell spoils only the equations of
    those two cells, so elimination on them mends all.
    """
    classes, ends = len(waits), 2 * len(waits)
    size = (rows.shape[1] + classes) // 2
    solved, sides = np.zeros((ends + 1, size)), np.empty((ends + 1, ends))
    offsets = np.zeros(ends + 1, np.intp)  # those of the last cell grow to the left
    offsets[classes:ends] = size - classes
    for k in range(ends + 1):
        for j in range(classes):
            solved[k, offsets[k] + j] = start[k, j]
    for length in range(ends, size + 1, classes):
        offsets[classes:ends] = size - length
        for k in range(ends + 1):
            values, lag, spoilt = solved[k, offsets[k] :], size - length, classes
            if classes <= k < ends:
                lag, spoilt = size - classes, 0
            for j in range(classes):
                row, side = rows[j, lag:], 0.0
                for i in range(length):
                    side += row[i] * values[i]
                sides[k, spoilt + j] = side - waits[j] * (k == ends)
                sides[k, classes - spoilt + j] = k == classes - spoilt + j
        for pivot in range(ends):
            source, scale = solved[pivot, offsets[pivot] :], 1 / sides[pivot, pivot]
            for i in range(length):
                source[i] *= scale
            for j in range(ends):
                sides[pivot, j] *= scale
            for k in range(ends + 1):
                target, factor = solved[k, offsets[k] :], sides[k, pivot]
                if k != pivot and factor != 0:
                    for i in range(length):
                        target[i] -= factor * source[i]
                    for j in range(ends):
                        sides[k, j] -= factor * sides[pivot, j]
    return solved[ends]


def _iterate(kernel: Floats, right: Floats) -> Floats:
    """GMRES with products by FFT, so that time grows about linearly with the cells.

    The preconditioner is the same walk on an antiperiodic ring, whose slowest mode is the band's.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    classes, cells = len(kernel), (kernel.shape[-1] + 1) // 2
    length, ring = (fft.next_fast_len(n) or n for n in (2 * cells, cells))
    spectrum = np.fft.rfft(kernel[..., ::-1], length)
    twist = np.exp(1j * np.pi * np.arange(ring) / ring)
    wrapped = np.zeros((classes, classes, ring))
    wrapped[..., :cells] = kernel[..., cells - 1 :: -1]
    wrapped[..., ring - cells + 1 :] -= kernel[..., : cells - 1 : -1]
    symbol = np.moveaxis(np.fft.fft(wrapped * twist), -1, 0)
    inverse = np.linalg.inv((1 + 1e-13) * np.eye(classes) - symbol)

    def apply(times: Floats) -> Floats:
        modes = np.einsum("jkw,kw->jw", spectrum, np.fft.rfft(times.reshape(classes, -1), length))
        return times - np.fft.irfft(modes, length)[:, cells - 1 : 2 * cells - 1].ravel()

    def precondition(residual: Floats) -> Floats:
        modes = np.fft.fft(residual.reshape(classes, -1) * twist[:cells], ring)
        return (np.fft.ifft(np.einsum("wjk,kw->jw", inverse, modes)) / twist)[
            :, :cells
        ].real.ravel()

    shape = (len(right), len(right))
    system = LinearOperator(shape, lambda y: apply(precondition(y)), dtype=np.float64)  # pyright: ignore[reportCallIssue]
    # Rounding in the products grows with the number of jumps that an exit takes.
    tolerance = 1e-11 + 1e-14 * np.abs(precondition(right)).max() / right.max()
    if tolerance < 1e-3:
        solution, failed = gmres(system, right, rtol=tolerance, restart=100, maxiter=10)
        if not failed:
            return precondition(solution)
    raise ParameterError("these jumps hardly ever leave the band; use a smaller width")
