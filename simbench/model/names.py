"""What scenarios and flags call the model's choices. It imports nothing, so `--help` is quick."""

DISTRIBUTIONS = ("weibull", "lognormal")
LAW_NAMES = ("power", "exponential", "sqrt", "inverse")  # `life_laws.LAWS` has each one
TERMS = ("power", "arrhenius", "linear", "indicator")
LEVEL = 0.95  # of an interval, unless another is asked for
