"""Commercial auto, group 353, against the tables of Meyers (2019), CAS Monograph 8.

Both sides carry Monte Carlo error. With about 1,500 effective draws each, a difference of means has a standard
error near 0.04 posterior standard deviations; the limit of 0.15 is about four of those.
"""

import numpy as np
import pytest
from support import fitted, triangle

from runoff.core import liability
from runoff.scoring.one_fit import density_scores, outcome_scores

MEAN_LIMIT = 0.15
SD_LIMIT = 0.15

# (table, model, loss): estimates and standard errors for 1989 to 1997 and the total, then the percentile.
OUTPUTS = {
    ("3.1", "mack", "incurred"): (
        "2538 4167 4367 3597 3236 5358 3765 4013 3955 38914", "0 3 37 34 40 146 225 412 878 1057", 86.03),
    ("4.1", "mack", "paid"): (
        "2532 4162 4370 3555 3213 5167 3442 4210 4616 39177", "0 3 28 35 157 251 385 750 957 1442", 72.02),
    ("4.1", "odp", "paid"): (
        "2532 4163 4369 3554 3211 5161 3437 4220 4635 39193", "21 51 85 96 148 240 332 572 1048 1389", 73.91),
    ("5.2", "crc", "paid"): (
        "2564 4149 4315 3566 3410 5208 3630 4392 4976 40121", "114 193 223 203 249 445 442 817 1762 2487", 51.88),
    ("5.3", "crc", "incurred"): (
        "2549 4110 4308 3546 3329 5315 3776 4203 4095 39147", "68 120 139 127 147 284 304 579 1216 1642", 74.75),
    ("6.2", "scc", "paid"): (
        "2905 4265 4199 3376 3097 4645 3180 3639 3506 36725", "640 724 703 694 690 665 700 657 591 3950", 83.38),
    ("6.3", "scc", "incurred"): (
        "2914 4273 4213 3420 3109 4907 3350 3514 3319 36936", "627 704 686 675 686 671 723 709 659 3941", 82.69),
    ("7.2", "csr", "paid"): (
        "2566 4139 4292 3516 3332 4971 3323 3756 3790 37597", "113 189 215 192 235 426 407 742 1416 2401", 86.26),
    ("8.2", "cay", "incurred"): (
        "2547 4107 4308 3547 3329 5285 3790 4180 4183 39193", "65 127 144 133 152 296 323 621 1373 1859", 73.24),
    ("9.2", "ipi", "paid"): (
        "2543 4124 4309 3544 3299 5180 3612 4009 3986 38518", "58 98 111 97 109 223 234 429 796 1253", 88.50),
    ("9.3", "ipi", "incurred"): (
        "2545 4126 4311 3546 3301 5183 3613 4012 3987 38541", "44 81 95 87 103 216 231 429 795 1225", 89.66),
}  # fmt: skip

# (table, model, loss): posterior means and standard deviations; alpha from the second origin, beta to the ninth age.
PARAMETERS = {
    ("5.1", "crc", "paid"): {
        "logelr": ("-.3965", ".0233"),
        "alpha": ("-.2541 .1217 .2152 .0149 -.0343 .4354 -.0199 .2060 .3435",
                  ".0283 .0326 .0395 .0466 .0637 .0775 .1161 .1813 .3316"),
        "beta": ("-1.1999 -.5751 -.2825 -.0954 -.0628 -.0170 -.0060 -.0038 -.0056",
                 ".1156 .0839 .0607 .0509 .0461 .0413 .0388 .0377 .0351"),
        "sigma": (".2965 .2073 .1334 .0946 .0730 .0576 .0472 .0384 .0300 .0202",
                  ".1034 .0543 .0374 .0293 .0249 .0219 .0197 .0175 .0152 .0128"),
    },
    ("6.1", "scc", "paid"): {
        "logelr": ("-.4033", ".1123"),
        "beta": ("-1.0897 -.4926 -.2155 -.0170 -.0439 .0109 .0214 -.0418 -.1251",
                 ".1870 .1691 .1604 .1577 .1547 .1559 .1565 .1586 .1603"),
        "sigma": (".4608 .3691 .3183 .2853 .2579 .2351 .2132 .1887 .1572 .1051",
                  ".1201 .0735 .0585 .0501 .0448 .0412 .0385 .0368 .0372 .0451"),
    },
    ("7.1", "csr", "paid"): {
        "logelr": ("-.3956", ".0246"),
        "alpha": ("-.2541 .1188 .2089 -.0002 -.0581 .3881 -.1097 .0462 .0645",
                  ".0272 .0308 .0373 .0445 .0617 .0787 .1166 .1914 .3467"),
        "beta": ("-1.3794 -.6479 -.3032 -.0928 -.0608 -.0151 -.0057 -.0041 -.0062",
                 ".1667 .0989 .0670 .0549 .0483 .0440 .0409 .0396 .0381"),
        "gamma": (".0446", ".0282"),
        "sigma": (".2817 .1893 .1277 .0920 .0714 .0568 .0467 .0382 .0299 .0201",
                  ".0980 .0497 .0342 .0271 .0236 .0214 .0194 .0175 .0154 .0128"),
    },
    ("8.1", "cay", "incurred"): {
        "logelr": ("-.3945", ".0150"),
        "alpha": ("-.2619 .1105 .2124 .0083 -.0586 .4499 .0248 .1601 .1779",
                  ".0156 .0213 .0253 .0308 .0401 .0521 .0819 .1453 .2984"),
        "beta": ("-.5976 -.1896 -.0993 -.0268 -.0121 -.0008 .0017 .0050 -.0013",
                 ".1212 .0699 .0476 .0353 .0301 .0281 .0269 .0254 .0237"),
        "rho": (".1709", ".2071"),
        "sigma": (".2632 .1511 .0905 .0586 .0442 .0357 .0295 .0243 .0190 .0128",
                  ".1002 .0439 .0280 .0211 .0178 .0154 .0135 .0117 .0100 .0083"),
    },
    ("9.1", "ipi", "paid"): {
        "logelr": ("-.3951", ".0109"),
        "alpha": ("-.2618 .1157 .2140 .0091 -.0657 .4319 -.0207 .1248 .1571",
                  ".0090 .0119 .0153 .0186 .0263 .0383 .0619 .1056 .1947"),
    },
}  # fmt: skip

# Tables 6.4, 7.3, 8.3 and 9.4: elpd_loo and p_loo.
LOO = {
    ("ipi", "paid"): (63.54, None),
    ("csr", "paid"): (49.76, 15.09),
    ("crc", "paid"): (47.80, 14.97),
    ("scc", "paid"): (-5.14, 8.75),
    ("ipi", "incurred"): (78.36, None),
    ("cay", "incurred"): (68.65, 15.64),
    ("crc", "incurred"): (70.97, 15.07),
    ("scc", "incurred"): (-2.85, 9.13),
}
pytestmark = pytest.mark.xdist_group("fits")


def numbers(text):
    return np.array(text.split(), float)


@pytest.mark.parametrize(("table", "model", "loss"), OUTPUTS)
def test_estimates_and_standard_errors_match_the_table(table, model, loss):
    estimates, errors, percentile = OUTPUTS[table, model, loss]
    forecast = fitted(model, loss)
    origins = liability.by_origin(forecast, triangle())
    totals = liability.totals(forecast)
    estimate, se = (np.append(origins[name][1:], totals[name]) for name in ("estimate", "se"))
    ours = outcome_scores(forecast, triangle())["percentile"]
    assert forecast.status == "ok"
    if model == "mack":
        assert (estimate.round() == numbers(estimates)).all()
        assert (se.round() == numbers(errors)).all()
        assert ours == pytest.approx(percentile, abs=0.05)  # his comes from the rounded totals
    else:
        assert (np.abs(estimate - numbers(estimates)) < MEAN_LIMIT * numbers(errors)).all()
        assert se == pytest.approx(numbers(errors), rel=SD_LIMIT)
        assert ours == pytest.approx(percentile, abs=3)


@pytest.mark.parametrize(("table", "model", "loss"), PARAMETERS)
def test_posterior_summaries_match_the_table(table, model, loss):
    forecast = fitted(model, loss)
    level = forecast.lognormal.level
    draws = {
        "logelr": level[:, 0],
        "alpha": level[:, 1:] - level[:, :1],
        "beta": forecast.lognormal.beta[:, :-1],
        "sigma": forecast.lognormal.sigma,
        **forecast.parameters,
    }
    for name, (means, sds) in PARAMETERS[table, model, loss].items():
        assert (np.abs(draws[name].mean(axis=0) - numbers(means)) < MEAN_LIMIT * numbers(sds)).all(), name
        assert np.atleast_1d(draws[name].std(axis=0)) == pytest.approx(numbers(sds), rel=SD_LIMIT), name


@pytest.mark.parametrize(("model", "loss"), LOO)
def test_loo_matches_table_9_4(model, loss):
    elpd_loo, p_loo = LOO[model, loss]
    scores = density_scores(fitted(model, loss), triangle())
    assert scores["elpd_loo"] == pytest.approx(elpd_loo, abs=1.5)
    assert p_loo is None or scores["p_loo"] == pytest.approx(p_loo, abs=1.5)


@pytest.mark.parametrize(("model", "loss", "his"), [("crc", "paid", 44.99), ("cay", "incurred", 60.035)])
def test_elpd_on_the_held_out_cells_matches_his_appendix(model, loss, his):
    assert density_scores(fitted(model, loss), triangle())["elpd_test"] == pytest.approx(his, abs=1.5)
