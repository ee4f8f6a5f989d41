"""The marginalised Stan programs against a dense normal density and against the textbook programs."""

from types import SimpleNamespace

import numpy as np
import pytest
import stanli
from scipy import linalg, stats
from support import edited, fitted, triangle

from runoff.core.files import bundled
from runoff.engines import stanli_engine
from runoff.engines.interface import Effort, program_source
from runoff.models.cross_classified import cay, ccl, crc, csr, ipi, scc
from runoff.models.cross_classified.log_data import LogData, Priors

FAMILIES = {
    "ccl_variable": ccl.VARIABLE,
    "crc": crc.FAMILY,
    "scc": scc.FAMILY,
    "csr": csr.FAMILY,
    "cay": cay.FAMILY,
    "ipi": ipi.FAMILY,
}


def dense_covariance(name, family, data, values, masks):
    """The covariance of the marked cells, written straight from the model's definition."""
    levels = []
    by_measure = []
    for part, mask in zip(family.parts, masks, strict=True):
        w, d = np.nonzero(mask)
        variance = np.cumsum(values[part.a][::-1])[::-1][d]
        speed = (1 - values.get(part.gamma, 0)) ** w
        same_age = d[:, None] == d
        errors = np.eye(len(w)) + np.broadcast_to(values.get(part.rho, 0), 10)[d] * (same_age & (w[:, None] == w + 1))
        free = (d < mask.shape[1] - 1) | part.free_last_beta
        by_measure.append(10 * np.outer(speed * free, speed * free) * same_age + (errors * variance) @ errors.T)
        levels.append(w)
    w = np.concatenate(levels)
    return (
        10
        + (name != "scc") * 10 * ((w[:, None] == w) & ((w > 0) | family.free_first_alpha))
        + linalg.block_diag(*by_measure)
    )


def random_values(family, rng):
    values = {part.a: rng.uniform(1e-4, 0.05, 10) for part in family.parts}
    values |= {part.gamma: rng.normal(0, 0.05) for part in family.parts if part.gamma}
    if family is ccl.VARIABLE:
        r0, place = rng.uniform(0.1, 0.9, 2)
        r1 = np.interp(place, [0, 1], [-np.log(10) - r0, -np.log(r0) / 9])
        return values | {"r0": r0, "place": place, "rho_of_age": r0 * np.exp(r1 * np.arange(10))}
    return values | {part.rho: rng.uniform(-0.9, 0.9) for part in family.parts if part.rho}


@pytest.mark.parametrize("holes", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_program_gives_the_dense_marginal_density(name, holes):
    family = FAMILIES[name]
    rng = np.random.default_rng(5)
    holed = edited(triangle(), ([0, 0, 1, 3, 4], [0, 1, 0, 2, 4]), np.nan) if holes else triangle()
    data = family.data(holed.without_outcomes(), "paid", Priors())
    model = stanli.Model(stan_code=program_source(bundled("stan") / f"{name}.stan"), data=family.stan_data(data))
    masks = [~np.isnan(y) for y in data.y.values()]
    y = np.concatenate([y[mask] for y, mask in zip(data.y.values(), masks, strict=True)])
    gaps = []
    for values in (random_values(family, rng) for _ in range(4)):
        expected = stats.multivariate_normal(cov=dense_covariance(name, family, data, values, masks)).logpdf(y)
        expected += stats.norm(0, 0.05).logpdf(values.get("gamma", 0))
        expected += 2 * np.log1p(-(values.get("rho", 0) ** 2))  # the prior and the Jacobian
        expected += sum(np.log((values[part.a] - 1e-5) * (1 - values[part.a])).sum() for part in family.parts)
        expected += sum(np.log(values[key] * (1 - values[key])) for key in ("r0", "place") if key in values)
        sampled = {key: value for key, value in values.items() if not key.startswith("rho")}
        sampled |= {"atanh_rho": np.arctanh(values["rho"])} if "rho" in values else {}
        gaps.append(model.log_prob_grad(model.unconstrain(sampled))[0] - expected)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("name", ["crc", "csr", "cay", "ipi"])
def test_one_pass_gives_the_factorised_density_and_gradient_on_any_shape(name):
    family = FAMILIES[name]
    rng = np.random.default_rng(6)
    routes = set()
    source = program_source(bundled("stan") / f"{name}.stan")
    factorised = source.replace("if (unbroken)", "if (0)")
    if name in ("crc", "csr"):
        evidence = "independent_evidence(y, seen, speed, sigma2, all_but_last, beta_sd)"
        factorised = (
            source[: source.rindex("target +=")] + f"target += integrate_levels({evidence}, level_precision);}}"
        )
    assert factorised != source
    programs = [stanli.stan_to_mir(program) for program in (source, factorised)]
    for number in range(24):
        origins, ages = rng.integers(2, 10, 2)
        shape = SimpleNamespace(ages=range(ages), step=3, years=np.arange(origins) / 4)
        y = {}
        for part in family.parts:
            known = np.append(ages, np.sort(rng.integers(0, ages + 1, origins - 1))[::-1])
            seen = (np.arange(ages) < known[:, None]) & (rng.random((origins, ages)) > rng.choice([0, 0.2]))
            y[part.measure] = np.where(seen, rng.normal(0, 0.3, seen.shape), np.nan)
        priors = Priors(alpha_sd=rng.choice([0.01, 3]), logelr_sd=rng.uniform(0.1, 3), beta_sd=rng.uniform(0.1, 3))
        data = family.stan_data(LogData(shape, priors, np.zeros(origins), 0, y, bool(number % 2)))
        routes.add((data["unbroken"], data["K"] > 0))
        models = [stanli.Model(mir=program, data=data) for program in programs]
        points = rng.normal(-3, 2, (3, models[0].n_unconstrained))
        ours, theirs = ([model.log_prob_grad(point) for point in points] for model in models)
        assert np.ptp([a[0] - b[0] for a, b in zip(ours, theirs, strict=True)]) < 1e-6
        assert np.array([a[1] for a in ours]) == pytest.approx(np.array([b[1] for b in theirs]), rel=1e-6, abs=1e-6)
    assert len(routes) == 2 ** len(family.parts)


@pytest.mark.xdist_group("fits")
@pytest.mark.parametrize("name", ["csr", "cay", "ipi"])
def test_the_future_gaussian_is_the_dense_conditional(name):
    family = FAMILIES[name]
    loss = "incurred" if name == "cay" else "paid"
    forecast = fitted(name, loss)
    data = family.data(forecast.triangle, loss, Priors())
    values = {key: float(draws[7]) for key, draws in forecast.parameters.items()}
    for part, lognormal in zip(family.parts, forecast.lognormals.values(), strict=True):
        values[part.a] = -np.diff(lognormal.sigma[7].astype(float) ** 2, append=0)
    covariance = dense_covariance(name, family, data, values, [np.ones((10, 10), bool)] * len(data.y))
    y = np.concatenate([y.ravel() for y in data.y.values()])
    seen = ~np.isnan(y)
    gain = np.linalg.solve(covariance[seen][:, seen], covariance[seen][:, ~seen]).T
    ours = family.future(forecast, Priors(), np.array([7]))
    offset = np.tile(np.repeat(data.offset, 10), len(data.y))[~seen]
    assert ours.mean[0] == pytest.approx(gain @ y[seen] + offset, abs=1e-5)
    assert ours.covariance[0] == pytest.approx(
        covariance[~seen][:, ~seen] - gain @ covariance[seen][:, ~seen], abs=1e-6
    )


@pytest.mark.xdist_group("fits")
@pytest.mark.parametrize("name", ["csr", "cay", "ipi"])
def test_the_posterior_is_the_textbook_programs(name):
    family = FAMILIES[name]
    loss = "incurred" if name == "cay" else "paid"
    forecast = fitted(name, loss)
    data = family.stan_data(family.data(forecast.triangle, loss, Priors()))
    source = program_source(bundled("stan") / "textbook" / f"{name}.stan")
    chains = stanli_engine.sample(source, data, Effort(4, 500, 1500, 0.95, 10, seed=1)).variables
    textbook = {key: values.reshape(6000, -1) for key, values in chains.items()}
    level = forecast.lognormal.level
    ours = {"logelr": level[:, :1] + 0.4, "later_alpha": level[:, 1:] - level[:, :1], "sigma": forecast.lognormal.sigma}
    for key, draws in (ours | {key: draws[:, None] for key, draws in forecast.parameters.items()}).items():
        sd = textbook[key].std(axis=0)
        assert (np.abs(draws.mean(axis=0) - textbook[key].mean(axis=0)) < 0.15 * sd).all(), key
        assert draws.std(axis=0) == pytest.approx(sd, rel=0.15), key
