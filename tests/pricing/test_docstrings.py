"""Every public name explains itself. pytest runs the examples, as doctests of `pricing`."""

import doctest
import inspect
import re

import pytest

import pricing

FUNCTIONS = [name for name in pricing.__all__ if inspect.isfunction(getattr(pricing, name))]


def own_docstring(name):
    # `inspect.getdoc` would fall back on a base class's docstring.
    return getattr(pricing, name).__doc__ or ""


@pytest.mark.parametrize("name", pricing.__all__)
def test_a_public_name_has_an_example_that_is_run(name):
    examples = doctest.DocTestParser().get_examples(own_docstring(name))
    assert examples, f"{name} has no example in a docstring of its own"
    assert any(example.source == "import pricing\n" for example in examples)
    assert any("pricing." in example.source for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_each_argument(name):
    description, _, _ = own_docstring(name).partition(">>>")
    words = set(re.findall(r"\w+", description))
    arguments = inspect.signature(getattr(pricing, name)).parameters
    assert [argument for argument in arguments if argument not in words] == []
