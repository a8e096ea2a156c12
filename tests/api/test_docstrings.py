"""Every public name is documented in full, and its examples run."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import rooftop
from rooftop.demo.examples import write_examples

NAMES = [name for name in rooftop.__all__ if name != "__version__"]
FUNCTIONS = [name for name in NAMES if inspect.isfunction(getattr(rooftop, name))]


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    write_examples(folder := tmp_path_factory.mktemp("examples"))
    return folder


@pytest.fixture
def _among_example_files(example_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example_files, tmp_path / "examples"))


def sections_of(function):
    _, *parts = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_the_result_are_described(name):
    function = getattr(rooftop, name)
    sections = sections_of(function)
    lines = (sections["Parameters"] + sections.get("Other Parameters", "")).splitlines()
    described = [word for line in lines if line[:1].strip() for word in line.split(", ")]
    assert sorted(described) == sorted(inspect.signature(function).parameters)
    assert sections["Returns"].strip()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_named_and_typed(name):
    signature = inspect.signature(getattr(rooftop, name))
    for parameter in signature.parameters.values():
        assert parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        assert parameter.annotation is not parameter.empty
    assert not re.search(r"\bAny\b", str(signature))


@pytest.mark.usefixtures("_among_example_files")
@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(rooftop, name)), {}, name, None, None)
    said = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples, out=said.append)
    assert attempted
    assert not failed, "".join(said)


@pytest.mark.usefixtures("_among_example_files")
def test_the_page_on_arrays_runs():
    page, names = (Path(__file__).parents[2] / "docs" / "arrays.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert 0 < names["is_shaded"].mean() < 1
    assert 0 < names["sun_hours"] < 10
