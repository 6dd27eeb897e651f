# ruff: noqa: E501 (each sample stays on one line)
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symmal
from symmal.formats.maple.reader import read_maple
from tests.corpus import shared_files
from tests.formats.models import assert_reads_as, loaded


def maple(text):
    return symmal.Model._of(read_maple(text))


@pytest.mark.parametrize("path", shared_files("forms/*.mpl"))
def test_notations_in_use_give_their_equations(path):
    assert_reads_as(symmal.load(path), path.with_suffix(".expected").read_text())
    assert_reads_as(symmal.Model(path.read_text()), path.with_suffix(".expected").read_text())


SIS = "S' = -b*S*I; I' = b*S*I - g*I"
SCRIPTS = [
    "diff(S(t),t)=@S;\ndiff(I(t),t)=@I;",
    "diff(S(t),t)=@S\ndiff(I(t),t)=@I",
    '> restart: with(DEtools):\n> sys := {D(S)(t) = @S,\n>  (D(I))(t) = @I}: # the model\n> DEplot(sys, [S, I], t = 0..9, title = "a; b");',
    "local I; unprotect(gamma); interface(imaginaryunit = j); (* diff(x(t),t) = 1; *) e1 := Diff(S(t), t) = @S: e2 := @I = diff(I(t), t):",
    "e := [diff(S(t), t) + b*S(t)*I(t) = 0, -(diff(I(t), t)) + @I];",
    "e := 2*diff(S(t), t) = 2*(@S), S(t)*0 + diff(I(t), t) = @I; solve({diff(S(t), t) = 0});",
    "f := (x, y) -> b*x*y; r := t -> g*I(t); dsolve({diff(S(t), t) = -f(S(t), I(t)), diff(I(t), t) = f(S(t), I(t)) - r(t)});",
    "f := -b*S*I: e := diff(S(t), t) = subs(S = S(t), f), diff(`I`(t), t) = eval(-f - `&g;`*I, {I = I(t)});",
    "F := unapply(b*x*I(t), x): G := g*I(t): odes := diff(S(t), t) = -F(S(t)), diff(I(t), t) = F(S(t)) - G; G := 'G';",
    "sys := [diff(S(t), t) = -L(t)*S(t), diff(I(t), t) = L(t)*S(t) - g*I(t), L(t) = b*I(t), y(t) = I(t)];",
    "p := proc(x) local b; b := 7; if x > 0 then b else 0 end if; end proc:\n"
    "S'(t) = @S; I'(t) = @I; for b from 1 by 2 to 9 do g := b; plot(%) od;",
    "(1) diff(S(t),t)=@S;\n(2) diff(I(t),t)=@I;\n(3) S(t)=S,I(t)=I;\n(4) solve((3),g) assuming b>0:%[1][1];\n(5) R[0]=factor(lhs((4)));",
]


@pytest.mark.parametrize("script", SCRIPTS)
def test_the_rest_of_a_script_does_not_change_the_model(script):
    model = maple(script.replace("@S", "-b*S(t)*I(t)").replace("@I", "b*S(t)*I(t) - g*I(t)"))
    assert_reads_as(model, SIS)
    assert model.defaults == {}


def test_subscripts_give_the_names_of_the_model_language():
    model = maple("diff(S[h](t),t) = -beta[v,h]*S[h](t)*mu__h/`N`[1, 2];")
    assert_reads_as(model, "S_h' = -beta_vh*S_h*mu_h/N_1_2")


def test_two_spellings_stay_two_names():
    assert [p.name for p in maple("diff(x(t),t) = a__h - a_h;").parameters] == ["a__h", "a_h"]


def test_functions_and_constants():
    rate = "evalf(Pi)*pi + exp(1) + log[10](a) + piecewise(And(s < 9, a <> 0), 1, a = 2, 3, 4) + signum(a) + 2e-1*x(s)"
    expected = "pi()*pi + exp(1) + log10(a) + piecewise(t < 9, 1, 4) + 1 + 0.2*x"
    assert_reads_as(maple(f"diff(x(s), s) = {rate};"), f"x' = {expected}")


def test_values_are_those_in_force_when_the_model_is_solved():
    model = maple("""
        a := 1: a := .5: b, Digits := 10^(-4), 20: x0 := 3:
        eq := diff(x(t), t) = a + b + c + d + k[2]*x(t):
        c := 1: c := 2: pars := {d = 4}: k := [5, 6]:
        dsolve(subs(pars, {eq, x(0) = x0}), numeric); a := 9; c := 9;
    """)
    assert_reads_as(model, "x' = a + b + c + d + k_2*x; x(0) = x0; a=.5; b=1e-4; c=2; d=4; k_1=5; k_2=6; x0=3")


def test_a_result_computed_later_leaves_the_parameter_open():
    with pytest.warns(symmal.SymmalWarning, match="left as a parameter"):
        assert_reads_as(maple("eq := diff(x(t), t) = a*x(t); a := solve(R0 = 1, a);"), "x' = a*x")


def test_seq_and_for_give_an_indexed_model():
    model = maple("""
        for i to n do foi[i] := add(c[i, j]*y[j](t), j = 1..n) end do:
        eqs := seq(diff(x[i](t), t) = -foi[i]*x[i](t), i = 1..n), diff(y[1](t), t) = 1,
               seq(diff(y[i](t), t) = y[i-1](t), i = 2..n);
    """)
    assert_reads_as(model, "i = 1..n; k = 2..n; x[i]' = -sum(c[i,j]*y[j], j = 1..n)*x[i]; y[1]' = 1; y[k]' = y[k-1]")


def test_worksheets_give_their_typed_input(tmp_path):
    field = '<Worksheet><Group><Input><Text-field prompt="&gt; " style="Maple Input">{}</Text-field></Input></Group></Worksheet>'
    assert_reads_as(loaded(tmp_path, "a.mw", field.format("eq := diff(x(t), t) = -a*x(t);")), "x' = -a*x")
    classic = '{EXCHG {PARA 0 "> " 0 "" {MPLTEXT 1 0 28 "eq := di\nff(x(t), t) = \\+\n-a*x(t);" }}}'
    assert_reads_as(loaded(tmp_path, "a.mws", classic), "x' = -a*x")
    with pytest.raises(symmal.ModelError, match="Export As"):
        loaded(tmp_path, "b.mw", field.format('<Equation executable="true" input-equation="">LUklbXJvd0c=</Equation>'))


REFUSED = {
    "diff(x(t), t) = a; diff(x(t), t) = b;": "another equation on line 1",
    "diff(x(t), t$2) = -x(t);": "only first derivatives",
    "diff(x(t), t)^2 = x(t);": "first derivative of one state",
    "diff(x(t), t) = x(t - 1);": "is a delay",
    "diff(x(t), t) = f(x(t));": "looks like a call",
    "f := proc(x) x end proc; diff(x(t), t) = f(x(t));": "set by a program",
    "diff(x(t), t) = %;": "not part of a formula",
    "diff(x(t), t) = 1; diff(y(s), s) = 1;": "both t and s",
    "diff(x(t), t) = (a + x(t);": "never closed",
    "a := 1;": "no differential equation",
}


@pytest.mark.parametrize("text", REFUSED)
def test_what_cannot_be_read_is_refused_with_the_reason(text):
    with pytest.raises(symmal.ModelError, match=REFUSED[text]):
        maple(text)


PIECES = "diff(x(t),t) D(x)(t) x(t) x(0) = := ; : , ( ) [ ] { } a i 1 + - * / -> .. seq( add( for to do od if ' log unapply( <".split()


@pytest.mark.filterwarnings("ignore::symmal.SymmalWarning")
@settings(max_examples=300)
@given(
    st.sampled_from(["", "diff(x(t),t) = ", "diff(x(t),t) = a; a :="]), st.lists(st.sampled_from(PIECES), max_size=10)
)
def test_any_text_gives_a_model_or_a_message(start, pieces):
    try:
        assert maple(start + " ".join(pieces)).states
    except symmal.SymmalError as error:
        assert error.message


@pytest.mark.parametrize("clearing", ["restart;", "b := 'b';", "unassign('a', 'b');"])
def test_a_name_that_is_cleared_has_no_value(clearing):
    assert symmal.Model(f"b := 2; {clearing} g := 3; e := diff(S(t), t) = -b*g*S(t);").defaults == {"g": 3}


@pytest.mark.parametrize(
    "lines", ["a := 1; b := 2*a; a := 5;", "b := 1; b := b/2;", "b := 1; diff(Y(t), t) = b; b := 2;"]
)
def test_a_name_used_with_two_values_is_refused(lines):
    with pytest.raises(symmal.ModelError, match="before it is assigned again"):
        symmal.Model(f"{lines} e := diff(S(t), t) = -a*b*S(t);")
