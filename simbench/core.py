"""Keeps the imports of an estimator written for 0.1.0 working.

Each `simbench.core.NAME` is a copy of the public names of the module that replaced it.
"""

import sys
from importlib import import_module
from types import ModuleType

_HOMES = {
    "arrays": "model.arrays",
    "characteristic": "inference.characteristic",
    "charge": "model.charge",
    "damage": "model.damage",
    "estimate": "inference.contract",
    "fit": "inference.maximum_likelihood",
    "identify": "inference.identifiability",
    "life_model": "model.life_model",
    "likelihood_estimates": "inference.likelihood_estimates",
    "line_distance": "inference.line_distance",
    "measured_field": "inference.measured_field",
    "profiles": "model.profiles",
    "sample": "model.sample",
}

for _name, _home in _HOMES.items():
    _module = globals()[_name] = ModuleType(f"{__name__}.{_name}")
    _members = vars(import_module(f"simbench.{_home}"))
    vars(_module).update({key: value for key, value in _members.items() if key[0] != "_"})
    sys.modules[_module.__name__] = _module
globals()["fit"].fit = globals()["fit"].maximum_likelihood  # its name in 0.1.0
