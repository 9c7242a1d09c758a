"""The ways to weight and steer. Each is a module with the functions of `core.method.Method`.

Imports `core` and `model`, but no xarray.
"""

from clockarray.timescale.core.method import Method
from clockarray.timescale.methods import adaptive, paper

METHODS: dict[str, Method] = {"igs": paper, "adaptive": adaptive}
