import numpy as np
import pytest

import ibdca
import truth

METHODS = ("admm", "dca", "nmbdca", "ibdca")
PUBLISHED = {
    ("house", "paper-3"): (29.21, 28.65, 29.19, 30.26),
    ("house", "paper-5"): (27.05, 26.45, 26.85, 27.23),
    ("butterfly", "paper-3"): (26.91, 26.61, 26.93, 27.10),
    ("butterfly", "paper-5"): (23.56, 23.62, 23.79, 23.83),
    ("man", "paper-3"): (28.09, 27.79, 28.14, 28.71),
    ("man", "paper-5"): (25.48, 25.32, 25.53, 25.89),
}


@pytest.mark.parametrize(("name", "preset"), PUBLISHED)
def test_the_published_table_is_reproduced(data, name, preset):
    clean = ibdca.read_image(data / "paper" / f"{name}.png").pixels
    noisy = [truth.cauchy(clean, 9 if preset == "paper-3" else 25, seed) for seed in range(3)]
    runs = {method: [ibdca.denoise(f, method, preset) for f in noisy] for method in METHODS}
    for method, published in zip(METHODS, PUBLISHED[name, preset], strict=True):
        measured = np.mean([truth.psnr(run.image, clean) for run in runs[method]])
        assert measured == pytest.approx(published, abs=0.6 if method == "nmbdca" else 0.35), method
    iterations = {method: np.mean([run.iterations for run in runs[method]]) for method in METHODS}
    assert iterations["ibdca"] <= 0.4 * iterations["dca"]
    assert iterations["admm"] == 200
    assert all((np.diff(run.energies) <= 0).all() for run in runs["ibdca"])
