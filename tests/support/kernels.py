"""Calling the helpers that only kernels can call."""

import functools

import numba


@functools.cache
def callable_from_python(helper):
    """An `inline` helper has no entry for Python, so it gets a compiled caller."""
    return numba.njit(lambda *arguments: helper(*arguments))
