import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from symmal import catalog


def group(p, k):
    b, vh, hv, gamma, mu, N = (getattr(p, f"{name}{k}") for name in "b_ beta_vh beta_hv gamma_h mu_h N_h".split())
    return b**2 * vh * hv * p.N_v / ((gamma + mu) * (p.gamma_v + p.mu_v) * N)


def survives(rate, death):
    return rate / (rate + death)


def malaria(p):
    return p.b**2 * p.beta_vh * p.beta_hv * p.N_v / ((p.mu_h + p.gamma_h) * (p.mu_v + p.gamma_v) * p.N_h)


def bites(p):
    return p.b**2 * p.beta_vh * p.beta_hv * p.N_v / (p.N_h * p.mu_v * (p.gamma + p.mu_h))


R0 = {  # the source's formula, or the textbook's
    **dict.fromkeys(["sis", "sir", "sirs", "seir", "seirs"], lambda p: p.beta / p.gamma),
    "mseir": lambda p: survives(p.delta, p.mu) * survives(p.sigma, p.mu) * p.beta / (p.gamma + p.mu),
    "sird": lambda p: p.beta / (p.gamma + p.delta),
    "seair": lambda p: p.beta * (p.p / p.gamma + (1 - p.p) * p.delta / p.eta),
    "maple-malaria": malaria,
    "maple-malaria-2": lambda p: group(p, 1) + group(p, 2),
    "maple-malaria-3": lambda p: group(p, 1) + group(p, 2) + group(p, 3),
    "cuito-sir": lambda p: p.beta / (p.gamma + p.mu),
    "ebola-sir": lambda p: p.a / p.b,
    "ross-malaria": lambda p: p.n * p.b_2**2 * p.f_1 * p.f_2 / (p.g_1 * p.m_2),
    "ross-malaria-logistic": lambda p: p.P_2 / p.P_1 * p.b_2**2 * p.f_1 * p.f_2 / ((p.g_1 + p.k_1) * (p.g_2 + p.k_2)),
    "gonorrhoea": lambda p: p.b_1 * p.b_2 * p.m * p.f / (p.a_1 * p.a_2),
    "sirs-thesis": lambda p: p.beta * p.N / (p.mu + p.alpha),
    "sis-vaccination": lambda p: p.beta / (p.mu + p.gamma) * (1 - (1 - p.sigma) * survives(p.phi, p.mu + p.theta)),
    "tuberculosis": lambda p: p.beta_1 * p.nu / ((p.mu + p.nu + p.r_1) * (p.mu + p.r_2) - p.nu * p.p * p.r_2),
    "cholera": lambda p: p.N * (p.beta_I + p.beta_W * p.alpha / p.xi) / (p.gamma + p.mu),
    "dengue": lambda p: bites(p) * survives(p.sigma_h, p.mu_h) * survives(p.sigma_v, p.mu_v),
    "zika": lambda p: bites(p) + p.beta_s / (p.gamma + p.mu_h),
    "virus-dynamics": lambda p: p.beta * getattr(p, "lambda") * p.k / (p.a * p.d * p.u),
    "two-strains": lambda p: max(p.beta_1 / (p.gamma_1 + p.mu), p.beta_2 / (p.gamma_2 + p.mu)),
}


@pytest.mark.parametrize("name", catalog.names())
def test_each_model_is_credited_and_simulates_as_it_is(name):
    model = catalog.load(name)
    paths = np.hstack([np.reshape(path, (11, -1)) for path in dict(model.simulate(np.arange(0, 101, 10))).values()])
    assert model.title and model.source
    assert paths.min() > -1e-9 and np.ptp(paths, axis=0).max() > 0


@pytest.mark.parametrize("name", R0)
def test_each_model_has_its_known_r0(name):
    model = catalog.load(name)
    values = {key: value * (0.9 - k / 100) for k, (key, value) in enumerate(model.defaults.items()) if key != "N"}
    assert model.r0(values=values) == pytest.approx(R0[name](SimpleNamespace(**model.defaults | values)))


@pytest.mark.parametrize(
    ("name", "values", "r0"),
    [
        ("cuito-sir", {}, 0.28),
        ("sirs-thesis", {}, 2.778),
        ("sirs-thesis", {"beta": 0.2, "mu": 0.5, "alpha": 1.7, "gamma": 1.2}, 0.909),
    ],
)
def test_the_sources_numbers_give_their_r0(name, values, r0):
    assert catalog.load(name).r0(values=values) == pytest.approx(r0, abs=5e-4)


@pytest.mark.parametrize("name", ["si", "ebola-si"])
@pytest.mark.filterwarnings("ignore:R0 is infinite")
def test_without_recovery_r0_is_infinite(name):
    assert catalog.load(name).r0(values={}) == math.inf


def test_cuitos_parameters_do_not_give_its_table():
    assert catalog.load("cuito-sir").simulate([0, 1])["I"][-1] == pytest.approx(7875.27, abs=0.01)


def test_the_vaccinated_model_stays_endemic_below_the_threshold():
    model = catalog.load("sis-vaccination")
    assert model.r0(values={}) < 1 and model.simulate([0, 500])["I"][-1] > 1000


def test_any_number_of_groups_gives_the_sum_that_the_source_guesses():
    b, N_h = np.array([0.1, 0.3, 0.2, 0.05, 0.4]), np.array([1, 5, 2, 8, 3]) * 1000.0
    model = catalog.load("maple-malaria-n")
    each = b**2 * 0.4 * 0.3 * 20000 / (0.05005 * 0.11 * N_h)
    assert model.r0(values={"n": 5, "b": b, "N_h": N_h}) == pytest.approx(each.sum())


def test_factored_biting_gives_a_sum_over_humans_times_one_over_mosquitoes():
    a, c = np.array([0.1, 0.3, 0.2, 0.05]), np.array([0.2, 0.5, 0.4])
    humans, mosquitoes = np.sum(a**2 * 0.4 * 0.3 / (0.05005 * 5000)), np.sum(c**2 * 10000 / 0.11)
    assert catalog.load("maple-malaria-n-m").r0(values={"a": a, "c": c}) == pytest.approx(humans * mosquitoes)


def test_age_groups_give_the_spectral_radius():
    contacts, N = np.array([[10, 6, 1], [2, 8, 1], [1, 3, 2]]), np.array([2, 6, 2])
    radius = abs(np.linalg.eigvals(0.04 / 0.25 * contacts * N[:, None] / N)).max()
    assert catalog.load("sir-age").r0(values={}) == pytest.approx(radius)


def test_without_seasons_the_seasonal_models_have_their_constant_r0():
    assert catalog.load("ross-malaria-seasonal").r0(values={"epsilon": 0}) == pytest.approx(4.32, rel=1e-5)
    constant = 3 * survives(1 / 8, 0.000055) / (1 / 5 + 0.000055)
    assert catalog.load("seir-seasonal").r0(values={"beta_1": 0}) == pytest.approx(constant, rel=1e-5)


def test_the_manual_lists_every_model():
    page = (Path(__file__).parents[2] / "docs" / "catalog.md").read_text(encoding="utf-8")
    assert [name for name in catalog.names() if f"`{name}`" not in page] == []
