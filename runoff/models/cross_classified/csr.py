"""The changing settlement rate model (Meyers 2019, section 7).

It is the cross classified model, with each age's `beta` multiplied by `1 - gamma` for each later year of origin.
"""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import SettlementPriors

FAMILY = Family((Part(gamma="gamma"),))
MODEL = FAMILY.model("Changing settlement rate", __name__, "csr", SettlementPriors, "paid")
