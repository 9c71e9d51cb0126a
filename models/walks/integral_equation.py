"""The linear system behind the integral equations for the mean exit time.

    T[j, i] = wait[j] + sum over k and m of kernel[j, k, m - i] T[k, m]

Here i and m are cells of the band, and j and k are classes of the last jump.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..arguments import Floats
from ..errors import ParameterError

_DENSE = 500  # unknowns up to which elimination beats iteration


def solve_exit_times(kernel: Floats, waits: Floats) -> Floats:
    """T of shape (classes, cells), from ``kernel`` at the lags 1 - cells to cells - 1."""
    classes, cells = len(waits), (kernel.shape[-1] + 1) // 2
    right = np.repeat(waits, cells)
    if len(right) > _DENSE:
        return _iterate(kernel, right).reshape(classes, cells)
    blocks = sliding_window_view(-kernel, cells, axis=-1)[:, :, ::-1]
    matrix = blocks.transpose(0, 2, 1, 3).copy().reshape(len(right), -1)
    matrix.flat[:: len(right) + 1] += 1
    try:
        return np.asarray(np.linalg.solve(matrix, right), np.float64).reshape(classes, cells)
    except np.linalg.LinAlgError:
        raise ParameterError("these jumps can stay in the band for ever") from None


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
