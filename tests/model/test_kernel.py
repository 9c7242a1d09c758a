"""The one private option of numba that we use."""

import numba
import numpy as np
import pytest

from clockarray.model.kernel import lean_kernel


def allocating(size):
    return np.empty(size).size


def test_numba_still_honours_the_option_that_turns_off_reference_counting():
    """If this fails, numba has changed `_nrt`. Take it out of model/kernel.py: the kernels only get slower."""
    with pytest.raises(numba.NumbaError, match="empty"):
        lean_kernel(allocating)(3)
