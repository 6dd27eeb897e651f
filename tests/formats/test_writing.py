# ruff: noqa: E501 (each sample stays on one line)
import importlib.util
import shutil
import subprocess

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symmal
from tests.corpus import published, shared_files
from tests.formats.models import assert_equal_in_value

needs_libsbml = pytest.mark.skipif(not importlib.util.find_spec("libsbml"), reason="python-libsbml is not installed")
FORMATS = ["text", "latex", "maple", pytest.param("sbml", marks=needs_libsbml)]

MODELS = {
    "hints": """
        title: Malaria & 100% of "Ø" <b> # $x_1$ \\input{a}
        source: Castaño (2011)
        Sh' = Lambda - foi*Sh - mu1*Sh; Ih' = p*foi*Sh - (gamma + mu1)*Ih; R' = gamma*Ih + q*S_h - mu1*R
        foi = betavh*Ih/N; N = Sh + Ih + R; R0 = betavh/gamma
        gamma = 1/7; mu1 = 1.5e-12; unused = -2; Sh(0) = Lambda/mu1 - 1; Ih(0) = 0.25
        infected: Ih
        fractions: p, q
        dfe: Sh = Lambda/mu1, R = 0
        new_infections: Ih = p*foi*Sh
        assume: p + q < 1
        period: 365
    """,
    "flows": "-> S : mu*N; S -> I : beta*S*(I + C)/N; I -> C : g*I; S -> : mu*S; C -> : mu*C; S + I + C = N; N = 9",
    "events": "S' = -b*S; b = 1; at t = 30: b = b/2, S = S + 1; at t = 2*w: b = 0; at t = 0: S = 3",
    "functions": """
        x' = exp(-a*x) + ln(x) + sqrt(x)*x^(1/3) + x^-a + abs(a - x) + min(a, x, 1) + max(a, x)^2 + a^b^x + K^h/(K^h + x^h)
        y' = cos(2*pi*t/w)^2*pi() + tan(x) + atan(y) + sinh(x) + tanh(y) + floor(9*y) + ceil(x) + sign(a - y) + mod(t, 7)
        z' = piecewise(t < 20 or not (a > x and a != 1), 2*3, t <= 40, -a, if(t < 50, b, 1)) + heaviside(t - 30) + f*(t - 1)*(a/b)^2 - (-x)*(-2)/(a/b)
    """,
    "names": """
        I' = -gamma*I*D + lambda*pi + e*exp(I) + e^D + 1e-20*E; E' = β*beta_1 + beta1*T_star^2 + x_hat*d*I + end*in*Pi
        感染' = é + c_1_2*c_12 + beta_v_h*beta_vh + varepsilon*epsilon + Iota + a__b + a_b + time + x_ + dt + min_ + sum
        e = 2
    """,
    "groups": """
        i = 1..n; j = 1..n; n = 2
        Sh[i]' = -foi[i]*Sh[i]; Ih[i]' = foi[i]*Sh[i] - g[i]*Ih[i]*mu_i; I_v' = sum(b[i]*Ih[i], i)*I_v*g_1x
        foi[i] = sum(c[i,j]*Ih[j] + 1, j)/product(b[j], j)
        b = [0.1, 0.2]; g[i] = 1/7; c = [[1, 2], [3, 4]]; Sh[i](0) = 100; Ih[1](0) = 1
        infected: Ih, I_v
    """,
    "stages": """
        k = 2..n; n = 3
        I[1]' = sum(b[j]*I[j], j = 1..n) - g[1]*I[1]; I[k]' = g[k-1]*I[k-1] - g[k]*I[k]*r^k; R' = g[n]*I[n]
    """,
}


def assert_same_model(found, expected):
    assert (found.title, found.source) == (expected.title, expected.source)
    found, expected = (model.expand()._system for model in (found, expected))
    for part in ("equations", "definitions", "defaults", "initial"):
        tables = (
            {str(k): v for k, v in sorted(getattr(s, part).items(), key=str) if v != 0} for s in (found, expected)
        )
        assert_equal_in_value(*tables)
    assert found.state_names == expected.state_names
    assert sorted(map(str, found.events)) == sorted(map(str, expected.events))
    assert str(found.hints) == str(expected.hints)
    assert [str((law.combination, law.total)) for law in found.laws] == [
        str((l.combination, l.total)) for l in expected.laws
    ]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", MODELS)
def test_an_export_reads_back_as_the_same_model(name, format):
    model = symmal.Model(MODELS[name])
    back = symmal.Model(model.export(format))
    assert_same_model(back, model)
    assert back._system.is_indexed == (model._system.is_indexed and format != "sbml")


@pytest.mark.parametrize("format", FORMATS)
def test_the_catalog_reads_back(format):
    for model in map(symmal.catalog.load, symmal.catalog.names()):
        assert_same_model(symmal.Model(model.export(format)), model)


@pytest.mark.parametrize("path", shared_files("models/*.toml"))
def test_published_models_read_back(path):
    _, model = published(path)
    for format in ("text", "latex", "maple"):
        assert_same_model(symmal.Model(model.export(format)), model)


@pytest.mark.parametrize("name", ["hints", "flows", "stages"])
def test_a_derivation_reads_back_as_its_model(name, tmp_path):
    model = symmal.Model(MODELS[name])
    model.derive().save(tmp_path / "r0.tex")
    assert_same_model(symmal.load(tmp_path / "r0.tex"), model)


LEAVES = st.sampled_from("x y a f Sh beta_vh e d t 2 0.5 1e-9".split())
SHAPES = ["({} + {})", "({} - {})", "{}*{}", "{}/({})", "(-{})*{}", "(2 + sin({}))^({})", "exp(-({})^2)*max({}, a)"]
RATES = st.recursive(LEAVES, lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner), max_leaves=8)


@pytest.mark.parametrize("format", FORMATS)
@given(RATES)
def test_any_rate_reads_back(format, rate):
    try:
        model = symmal.Model(f"x' = {rate}; y' = x")
    except symmal.SymmalError:  # such as a division by x - x
        return
    assert symmal.Model(model.export(format)).equations == model.equations


def test_text_keeps_the_order_and_the_definitions_as_typed():
    text = (
        "dS/dt = mu*N - S*beta*I/N - mu*S\ndI/dt = S*beta*I/N - I*(mu + 0.25)\n\nN = S + I\n\nmu = 0.5\n\nI(0) = 1/3\n"
    )
    assert symmal.Model(text).export() == text


@pytest.mark.parametrize("format", FORMATS)
def test_sympy_names_that_no_format_holds_stay_distinct(format):
    x, a, b, c = sp.symbols(r"x \beta R_{0} and")
    back = symmal.Model(symmal.Model({x: a * x + b - c * sp.Heaviside(x) + sp.Symbol("beta")}).export(format))
    assert len(back.parameters) == 4


def test_maple_gets_its_protected_names_freed():
    lines = symmal.Model("I' = -gamma*I; I(0) = 1").export("maple").splitlines()
    assert {"local I, gamma:", "  diff(I(t), t) = -gamma*I(t);", "ics := I(0) = 1;"} <= set(lines)


@needs_libsbml
@pytest.mark.parametrize("name", MODELS)
def test_sbml_is_valid(name):
    import libsbml

    document = libsbml.readSBMLFromString(symmal.Model(MODELS[name]).export("sbml"))
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0, document.getErrorLog().toString()


def test_sbml_needs_the_number_of_groups():
    with pytest.raises(symmal.InputError, match=r"expand\(n=3\)"):
        symmal.Model("i = 1..n; x[i]' = -x[i]").export("sbml")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    texts = [symmal.Model(text).export("latex").partition("\\begin{document}") for text in MODELS.values()]
    bodies = "".join(body.replace("\\end{document}", "") for _, _, body in texts)
    (tmp_path / "all.tex").write_text("".join(texts[0][:2]) + bodies + "\\end{document}", encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert run.returncode == 0, run.stdout[-600:]


def test_save_goes_by_the_suffix(tmp_path):
    model = symmal.Model(MODELS["flows"])
    for name in ("a.txt", "a.TEX", "a.mpl"):
        model.save(tmp_path / name)
        assert_same_model(symmal.load(tmp_path / name), model)
    with pytest.raises(symmal.InputError, match=r"Use \.txt"):
        model.save(tmp_path / "a.docx")
    with pytest.raises(symmal.InputError, match="Did you mean latex"):
        model.export("LaTeX")
    assert len(list(tmp_path.iterdir())) == 3
