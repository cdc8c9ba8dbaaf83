"""Adds a method of one's own, and compares it with DCA and IBDCA on a noisy photograph.

The same file is a plug-in: `ibdca-gui --plugin own_method.py` adds the method to the window, with a
slider for its parameter.
"""

import ibdca


def stretched(problem, x, reach):
    """Go `reach` times the DCA step if that gives a lower energy, and else take the DCA step."""
    while True:
        y = problem.dca_point(x)
        farther = x + reach * (y - x)
        x, step = (farther, reach) if problem.phi(farther) < problem.phi(y) else (y, 1.0)
        yield x, step


ibdca.register_method("stretched", stretched, parameters={"reach": (2.5, 1, 6)})

if __name__ == "__main__":
    noisy = ibdca.add_noise(ibdca.read_image("sample:camera").pixels[:256, 128:384], scale=9)
    for method in ("dca", "stretched", "ibdca"):
        result = ibdca.denoise(noisy, method, preset="paper-3")
        print(f"{method:>9}: {result.iterations:3} iterations, energy {result.energies[-1]:.0f}")
