"""What scenarios and flags call the model's choices. It imports nothing, so `--help` is quick."""

DISTRIBUTIONS = ("weibull", "lognormal")
TRUE_LAWS = ("power", "exponential")  # `laws.NAMED` has each one
FITTED_LAWS = ("power", "exponential")
TERMS = ("power", "arrhenius", "linear", "indicator")
