"""The names of the model's choices. They need no NumPy, so the command line starts quickly."""

from typing import Literal, get_args

LawName = Literal["power", "exponential", "sqrt", "inverse", "threshold", "knee"]
Degree = Literal["constant", "linear", "quadratic"]  # of n, as a polynomial in temperature

DISTRIBUTIONS = ("weibull", "lognormal")
LAW_NAMES = get_args(LawName)  # the keys of `life_laws.LAWS`
DEGREES = get_args(Degree)
TERMS = ("power", "arrhenius", "linear", "indicator")
LEVEL = 0.95  # of an interval, unless another is asked for
