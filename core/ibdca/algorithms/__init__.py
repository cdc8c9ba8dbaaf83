"""The methods. Each is a generator of steps; `driver.Run` decides when to stop."""

from ibdca.algorithms.bdca import bdca
from ibdca.algorithms.dca import dca
from ibdca.algorithms.ibdca import ibdca
from ibdca.algorithms.nmbdca import nmbdca

DC_METHODS = {"ibdca": ibdca, "dca": dca, "bdca": bdca, "nmbdca": nmbdca}
METHOD_LABELS = {"ibdca": "IBDCA", "dca": "DCA", "bdca": "BDCA", "nmbdca": "nmBDCA", "admm": "ADMM"}
