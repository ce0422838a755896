"""The names of the model's choices. This imports nothing, so the command line starts quickly."""

DISTRIBUTIONS = ("weibull", "lognormal")
LAW_NAMES = ("power", "exponential", "sqrt", "inverse")  # `life_laws.LAWS` has each one
TERMS = ("power", "arrhenius", "linear", "indicator")
LEVEL = 0.95  # of an interval, unless another is asked for
