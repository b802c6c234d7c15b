import pytest

from fjsp_pyg import user_code
from tests.helpers import refusal


def test_arguments_are_written_into_every_path_that_names_their_function():
    config = {
        "arguments": {"a": {"f": {"x": 0.5, "y": ["p"]}}},
        "env": {"reward": "a.f", "own": ["a.g", "a.f(x=1, z=None)"]},
        "sets": ["a.f:10x5", "shops.csv"],
    }
    assert user_code.with_arguments(config) == {
        "env": {"reward": "a.f(x=0.5, y=['p'])", "own": ["a.g", "a.f(x=0.5, y=['p'], z=None)"]},
        "sets": ["a.f(x=0.5, y=['p']):10x5", "shops.csv"],
    }
    assert user_code.find("builtins.int(base=2)", "reward")("11") == 3


def test_an_argument_that_nothing_takes_is_refused():
    assert "names no a.f" in refusal(user_code.with_arguments, {"arguments": {"a": {"f": {"x": 1}}}, "reward": "a.g"})


@pytest.mark.parametrize("path", ["a.f(1)", "a.f(x=print(1))", "a.f(x=1)(y=2)", "a.f(x=)"])
def test_arguments_are_literals_and_are_never_run(path):
    assert "KEY=VALUE" in refusal(user_code.split, path)
