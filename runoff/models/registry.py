"""The models, by name."""

from runoff.models import bf, blend, cay, ccl, cit, crc, csr, custom, de_alba, glm, growth, ipi, mack, odp, scc, verrall
from runoff.models.base import Model

MODELS: dict[str, Model] = {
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
    "stan": custom.PLAIN,
    "stan_marginal": custom.MARGINAL,
}
