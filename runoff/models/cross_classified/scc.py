"""The stochastic Cape Cod model (Meyers 2019, section 6).

All origins have one loss ratio. As in Cape Cod, the modelled development is added to the actual latest amount.
"""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import BasePriors

FAMILY = Family((Part(),), cape_cod=True)
MODEL = FAMILY.model("Stochastic Cape Cod", __name__, "scc", BasePriors, "paid", "incurred")
