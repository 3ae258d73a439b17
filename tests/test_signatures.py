"""The options of the public functions can be seen without the manual."""

import inspect
import pydoc
from dataclasses import fields

import pytest

import lutt
from lutt.api.keywords import AllOptions
from lutt.point.options import Options


def test_the_declared_options_are_the_real_ones():
    assert list(AllOptions.__annotations__) == [field.name for field in fields(Options)]


@pytest.mark.parametrize("function", [lutt.solve, lutt.sweep, lutt.optics, lutt.converge, lutt.fit, lutt.matrix])
def test_help_shows_each_option_with_its_default(function):
    parameters, shown = inspect.signature(function).parameters, pydoc.plain(pydoc.render_doc(function))
    assert parameters["accuracy_meV"].default == 1e-4
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values())
    assert [name for name in AllOptions.__annotations__ if name not in parameters or f"  {name}: " not in shown] == []
