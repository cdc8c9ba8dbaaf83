"""A file for each method. Colours are mostly Okabe and Ito's, and dashes and markers differ too."""

from ibdca.algorithms.methods import (
    adca,
    admm,
    aibdca,
    bdca,
    bdca_fallback,
    dca,
    ibdca,
    inertial,
    nmbdca,
)

# New ones go last, because `ibdca race` prints its rows in this order.
BUILT_IN = tuple(
    module.METHOD
    for module in (ibdca, dca, bdca, nmbdca, admm, adca, inertial, aibdca, bdca_fallback)
)
