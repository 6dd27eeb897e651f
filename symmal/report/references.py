"""The works that derivations cite: for each, its authors and year as they are cited, and its entry."""

REFERENCES = {
    "arino": (
        "Arino et al.",
        2007,
        "Arino, J., Brauer, F., van den Driessche, P., Watmough, J. and Wu, J. (2007). A final size relation for "
        "epidemic models. Mathematical Biosciences and Engineering 4, 159–175.",
    ),
    "bacaer": (
        "Bacaër and Guernaoui",
        2006,
        "Bacaër, N. and Guernaoui, S. (2006). The epidemic threshold of vector-borne diseases with seasonality. "
        "Journal of Mathematical Biology 53, 421–436.",
    ),
    "berman": (
        "Berman and Plemmons",
        1994,
        "Berman, A. and Plemmons, R. J. (1994). Nonnegative Matrices in the Mathematical Sciences. SIAM, Philadelphia.",
    ),
    "castillo-chavez": (
        "Castillo-Chavez and Song",
        2004,
        "Castillo-Chavez, C. and Song, B. (2004). Dynamical models of tuberculosis and their applications. "
        "Mathematical Biosciences and Engineering 1, 361–404.",
    ),
    "chitnis": (
        "Chitnis et al.",
        2008,
        "Chitnis, N., Hyman, J. M. and Cushing, J. M. (2008). Determining important parameters in the spread of "
        "malaria through the sensitivity analysis of a mathematical model. Bulletin of Mathematical Biology 70, "
        "1272–1296.",
    ),
    "diekmann-1990": (
        "Diekmann et al.",
        1990,
        "Diekmann, O., Heesterbeek, J. A. P. and Metz, J. A. J. (1990). On the definition and the computation of the "
        "basic reproduction ratio R0 in models for infectious diseases in heterogeneous populations. Journal of "
        "Mathematical Biology 28, 365–382.",
    ),
    "diekmann-2010": (
        "Diekmann et al.",
        2010,
        "Diekmann, O., Heesterbeek, J. A. P. and Roberts, M. G. (2010). The construction of next-generation matrices "
        "for compartmental epidemic models. Journal of the Royal Society Interface 7, 873–885.",
    ),
    "gantmacher": (
        "Gantmacher",
        1959,
        "Gantmacher, F. R. (1959). The Theory of Matrices, volume 2. Chelsea, New York.",
    ),
    "lasalle": ("LaSalle", 1976, "LaSalle, J. P. (1976). The Stability of Dynamical Systems. SIAM, Philadelphia."),
    "nagumo": (
        "Nagumo",
        1942,
        "Nagumo, M. (1942). Über die Lage der Integralkurven gewöhnlicher Differentialgleichungen. Proceedings of the "
        "Physico-Mathematical Society of Japan 24, 551–559.",
    ),
    "shuai": (
        "Shuai and van den Driessche",
        2013,
        "Shuai, Z. and van den Driessche, P. (2013). Global stability of infectious disease models using Lyapunov "
        "functions. SIAM Journal on Applied Mathematics 73, 1513–1532.",
    ),
    "smith": (
        "Smith and Waltman",
        1995,
        "Smith, H. L. and Waltman, P. (1995). The Theory of the Chemostat. Cambridge University Press.",
    ),
    "van-den-driessche": (
        "van den Driessche and Watmough",
        2002,
        "van den Driessche, P. and Watmough, J. (2002). Reproduction numbers and sub-threshold endemic equilibria for "
        "compartmental models of disease transmission. Mathematical Biosciences 180, 29–48.",
    ),
    "wang": (
        "Wang and Zhao",
        2008,
        "Wang, W. and Zhao, X.-Q. (2008). Threshold dynamics for compartmental epidemic models in periodic "
        "environments. Journal of Dynamics and Differential Equations 20, 699–717.",
    ),
}
