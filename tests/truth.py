"""Plain NumPy versions of the mathematics, in float64, and pictures to try them on."""

import numpy as np
from skimage import data


def gradient(u):
    return np.diff(u, axis=-1, append=u[..., -1:]), np.diff(u, axis=-2, append=u[..., -1:, :])


def divergence(px, py):
    return np.diff(px, axis=-1, prepend=0) + np.diff(py, axis=-2, prepend=0)


def lengths(px, py, coupled):
    squares = px**2 + py**2
    return np.sqrt(squares.sum(axis=0, keepdims=True) if coupled else squares)


def energy(u, f, gamma, mu, coupled=False):
    u = np.asarray(u, float)
    return lengths(*gradient(u), coupled).sum() + mu / 2 * np.log(gamma**2 + (u - f) ** 2).sum()


def primal_dual(z, c, u, px, py, iterations, tau, coupled=False):
    bar = u
    for _ in range(iterations):
        (gx, gy), sigma = gradient(bar), (1 + tau * c) / (8 * tau)
        px, py = px + sigma * gx, py + sigma * gy
        norm = np.maximum(lengths(px, py, coupled), 1)
        px, py = px / norm, py / norm
        updated = (u + tau * divergence(px, py) + tau * c * z) / (1 + tau * c)
        theta = 1 / np.sqrt(1 + 2 * c * tau)
        u, bar, tau = updated, updated + theta * (updated - u), tau * theta
    return u, px, py


def psnr(image, clean, peak=255):
    return 10 * np.log10(peak**2 / np.mean((np.asarray(image, float) - clean) ** 2))


def photograph(size=96):
    return data.camera()[100 : 100 + size, 200 : 200 + size]


def cauchy(clean, scale=9, seed=0):
    return np.clip(clean + scale * np.random.default_rng(seed).standard_cauchy(clean.shape), 0, 255)


def speckled(size=96, seed=0):
    return cauchy(photograph(size), seed=seed).round().astype(np.uint8)


def write_dicom(path, pixels, **elements):
    import pydicom

    image = pydicom.Dataset()
    image.SOPClassUID, image.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    image.set_pixel_data(pixels, "MONOCHROME2", 8 * pixels.itemsize)
    image.update(elements)
    image.save_as(path, enforce_file_format=True)
    return path
