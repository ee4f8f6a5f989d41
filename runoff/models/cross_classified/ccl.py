"""The levelled and correlated chain ladders (Meyers 2014): CAY's forerunners, with a level for every origin."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import LevelPriors

LEVELLED = Family((Part(),), free_first_alpha=True)
CORRELATED = Family((Part(rho="rho"),), free_first_alpha=True, uniform_rho=True)
VARIABLE = Family((Part(rho="rho_of_age"),), free_first_alpha=True)

LCL = LEVELLED.model("Levelled chain ladder", __name__, "crc", LevelPriors, "incurred")
CCL = CORRELATED.model("Correlated chain ladder", __name__, "cay", LevelPriors, "incurred")
CCL_VARIABLE = VARIABLE.model("Correlated chain ladder, rho by age", __name__, "ccl_variable", LevelPriors, "incurred")
