"""The correlated accident year model (Meyers 2019, section 8).

It is the cross classified model, in which each cell also takes on `rho` times the error of the origin before.
"""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import CorrelationPriors

FAMILY = Family((Part(rho="rho"),))
MODEL = FAMILY.model("Correlated accident year", __name__, "cay", CorrelationPriors, "incurred")
