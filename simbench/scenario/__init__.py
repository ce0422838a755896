"""From a scenario file to a truth, protocols and estimators."""
