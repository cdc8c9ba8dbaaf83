"""A file for each method. Colours are after Okabe and Ito, and dashes and markers differ too."""

from ibdca.algorithms.methods import adca, admm, bdca, dca, ibdca, inertial, nmbdca

BUILT_IN = tuple(module.METHOD for module in (ibdca, dca, bdca, nmbdca, admm, adca, inertial))
