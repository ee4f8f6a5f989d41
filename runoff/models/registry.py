"""Every model, under the name that users give it in settings and commands."""

from runoff.models.base import Model
from runoff.models.blend import model as blend
from runoff.models.bootstrap import bf, glm, odp
from runoff.models.conjugate import de_alba, verrall
from runoff.models.cross_classified import cay, ccl, crc, csr, ipi, scc, user_program
from runoff.models.growth_curves import model as growth
from runoff.models.incremental_trend import model as cit
from runoff.models.mack import model as mack
from runoff.models.recommended import model as recommended

MODELS: dict[str, Model] = {
    "recommended": recommended.MODEL,
    "mack": mack.MODEL,
    "odp": odp.MODEL,
    "crc": crc.MODEL,
    "scc": scc.MODEL,
    "csr": csr.MODEL,
    "cay": cay.MODEL,
    "ipi": ipi.MODEL,
    "lcl": ccl.LCL,
    "ccl": ccl.CCL,
    "ccl_variable": ccl.CCL_VARIABLE,
    "cit": cit.CIT,
    "lit": cit.LIT,
    "weibull": growth.WEIBULL,
    "loglogistic": growth.LOGLOGISTIC,
    "de_alba": de_alba.MODEL,
    "verrall_cl": verrall.CHAIN_LADDER,
    "verrall_bf": verrall.BF,
    "bf": bf.BF,
    "cape_cod": bf.CAPE_COD,
    "glm": glm.MODEL,
    "blend": blend.MODEL,
    "stan": user_program.PLAIN,
    "stan_marginal": user_program.MARGINAL,
}

# The models that are fitted to a user's own triangles when none is named.
OWN_DATA_MODELS = ("recommended", "mack", "odp", "csr", "cay", "ipi")
SUPERSEDED = {"crc", "scc"}  # the monograph discards them, so a report details them only when asked
BOOKING_MODELS = ("recommended:paid", "mack:paid", "mack:incurred")  # quick enough to fit at every `runoff book`
