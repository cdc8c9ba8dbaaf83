"""A blur K with reflecting borders, and its true adjoint."""

from functools import cached_property
from itertools import product

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.kernels.threads import parallel_map
from ibdca.kernels.tiling import Tiling, for_bands

# Beyond this many products a pixel, an FFT is faster.
_MOST_TAPS = 200
_BLOCK = 512


def _directly(padded: Array, kernel: Array, cancelled: CancelCheck) -> Array:
    out = aligned_empty((len(padded), *np.subtract(padded.shape[1:], kernel.shape) + 1))
    rows, columns = np.nonzero(kernel)
    taps = rows * padded.shape[2] + columns, kernel[rows, columns].astype(np.float32)
    Tiling(out.shape, cancelled=cancelled).run(kernels.convolution.correlate, padded, *taps, out)
    return out


class _Correlation:
    """A correlation with a kernel, at the places where the kernel lies wholly inside.

    A wide kernel goes through an FFT, block by block, so that the time for each pixel does not grow
    with the image.
    """

    def __init__(self, kernel: Array, cancelled: CancelCheck) -> None:
        self._kernel, self._cancelled = kernel, cancelled
        left, sizes, right = np.linalg.svd(kernel)
        separable = min(kernel.shape) > 5 and sizes[1] < 1e-7 * sizes[0]
        self._passes = [left[:, :1] * sizes[0], right[:1]] if separable else [kernel]
        self._spectra: dict[tuple[int, ...], Array] = {}

    def __call__(self, padded: Array) -> Array:
        if sum(map(np.count_nonzero, self._passes)) > _MOST_TAPS:
            return self._by_fft(padded)
        for kernel in self._passes:
            padded = _directly(padded, kernel, self._cancelled)
        return padded

    def _by_fft(self, padded: Array) -> Array:
        from scipy import fft

        tall, wide = np.subtract(self._kernel.shape, 1).tolist()
        out = aligned_empty((len(padded), padded.shape[1] - tall, padded.shape[2] - wide))
        step = [-(-n // -(-n // _BLOCK)) for n in out.shape[1:]]
        size = tuple(fft.next_fast_len(n, real=True) for n in (step[0] + tall, step[1] + wide))
        if size not in self._spectra:
            self._spectra[size] = fft.rfft2(self._kernel.astype(np.float32), size).conj()

        def block(corner: tuple[int, ...]) -> None:
            plane, top, left = corner
            part = padded[plane, top : top + step[0] + tall, left : left + step[1] + wide]
            target = out[plane, top : top + step[0], left : left + step[1]]
            whole = fft.irfft2(fft.rfft2(part, size) * self._spectra[size], size)
            target[:] = whole[: target.shape[0], : target.shape[1]]

        corners = product(
            range(len(out)), *(range(0, n, by) for n, by in zip(out.shape[1:], step, strict=True))
        )
        parallel_map(block, list(corners), self._cancelled)
        return out


class Blurring:
    """The blur operator K.

    Its `kernel` has odd sides, and reaches no farther than the image is long.
    """

    def __init__(self, kernel: Array, cancelled: CancelCheck = never) -> None:
        self.kernel, self._cancelled = kernel, cancelled
        self._reach = [side // 2 for side in kernel.shape]
        self._forward, self._backward = (
            _Correlation(k, cancelled) for k in (kernel[::-1, ::-1], kernel)
        )

    def _framed(self, planes: Array, margins: list[int]) -> Array:
        (down, across), (count, height, width) = margins, planes.shape
        padded = aligned_empty((count, height + 2 * down, width + 2 * across))
        inside = padded[:, down : down + height, across : across + width]
        for_bands(
            lambda rows: np.copyto(inside[:, rows], planes[:, rows]), planes.shape, self._cancelled
        )
        for lines, margin in zip((padded.swapaxes(0, 1), padded.T), margins, strict=True):
            lines[:margin] = lines[len(lines) - margin :] = 0
        return padded

    def __call__(self, planes: Array) -> Array:
        padded = self._framed(planes, self._reach)
        for lines, n in zip((padded.swapaxes(0, 1), padded.T), self._reach, strict=True):
            for ends in (lines, lines[::-1]):
                ends[:n] = ends[n : 2 * n][::-1]
        return self._forward(padded)

    def adjoint(self, planes: Array) -> Array:
        spread = self._backward(self._framed(planes, [2 * n for n in self._reach]))
        for lines, n in zip((spread.swapaxes(0, 1), spread.T), self._reach, strict=True):
            for ends in (lines, lines[::-1]):
                ends[n : 2 * n] += ends[:n][::-1]
        (down, across), (_, height, width) = self._reach, planes.shape
        return spread[:, down : down + height, across : across + width]

    @cached_property
    def _is_averaging(self) -> bool:
        mirrors = (self.kernel[::-1], self.kernel[:, ::-1])
        return bool(self.kernel.min() >= 0) and all(np.allclose(m, self.kernel) for m in mirrors)

    def squared_norm(self, shape: tuple[int, ...]) -> float:
        """Return an upper bound of ‖K‖².

        It exceeds 1 for a lopsided kernel, as the borders fold that over.
        """
        if self._is_averaging:
            return 1.0
        size = Blurring(np.abs(self.kernel))
        x = np.ones((1, *np.minimum(shape[1:], 4 * np.array(self.kernel.shape))), np.float32)
        # For a matrix with no negative entry, the greatest ratio bounds the eigenvalues.
        for _ in range(12):
            before = x / x.max() + np.float32(1e-6)
            x = size.adjoint(size(before))
        return float((x / before).max())
