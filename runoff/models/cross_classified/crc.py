"""The cross classified model (Meyers 2019, section 5).

The mean log loss ratio of origin `w` at age `d` is `logelr + alpha[w] + beta[d]`.
"""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import LevelPriors

FAMILY = Family((Part(),))
MODEL = FAMILY.model("Cross classified", __name__, "crc", LevelPriors, "paid", "incurred")
