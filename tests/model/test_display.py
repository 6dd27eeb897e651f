from symmal import Model

TEXT = "dS/dt = mu - beta*S*I - mu*S\ndI/dt = beta*S*I - (gamma + mu)*I"


def test_a_model_prints_as_it_was_typed():
    assert repr(Model(TEXT)) == TEXT


def test_a_notebook_shows_it_as_mathematics():
    assert Model(TEXT)._repr_latex_().splitlines()[:2] == [
        r"\begin{align*}",
        r"\frac{dS}{dt} &= \mu - \beta S I - \mu S \\",
    ]
