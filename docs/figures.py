"""Draw the README's two pictures. Needs pdflatex and pdftoppm. Run: python docs/figures.py"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import symmal

DOCS = Path(__file__).parent


def figures():
    figure, (sweep, contour, phase, branches) = pyplot.subplots(1, 4, figsize=(14, 3.4), layout="constrained")
    malaria = symmal.catalog.load("maple-malaria")
    malaria.simulate(np.arange(300), values={"b": np.linspace(0.25, 0.4, 200)}).plot(["I_h", "I_v"], ax=sweep)
    malaria.plot_r0({"b": (0.05, 0.4), "mu_v": (0.03, 0.3)}, ax=contour)
    symmal.catalog.load("sirs-thesis").phase_portrait("S, I", ax=phase)
    treated = symmal.Model("I' = beta*I*(1 - I) - I - I/(1 + 10*I)")
    treated.bifurcation("beta", {}).plot(ax=branches)
    figure.savefig(DOCS / "figures.png", dpi=90)


def derivation():
    with tempfile.TemporaryDirectory() as folder:
        symmal.catalog.load("maple-malaria-n").derive().save(pdf := Path(folder, "malaria.pdf"))
        crop = ["-f", "2", "-l", "2", "-r", "100", "-x", "70", "-y", "70", "-W", "690", "-H", "990", "-singlefile"]
        subprocess.run(["pdftoppm", "-png", *crop, pdf, DOCS / "derivation"], check=True)


if __name__ == "__main__":
    figures()
    derivation()
