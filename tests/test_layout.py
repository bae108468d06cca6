"""The package against its own description."""

import ast
import graphlib
import re

import pytest

import qplus


@pytest.fixture(scope="module")
def stages(checkout):
    """The package's folders, in the order of the manual's table."""
    manual = (checkout / "docs/contributing.rst").read_text()
    return re.findall(r"^``(\w+)(?:/|\.py)``  ", manual, re.MULTILINE)


def stages_imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{start}{alias.name}.".split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "qplus")


def test_imports_point_one_way(checkout, stages):
    backward = set()
    for path in (checkout / "qplus").rglob("*.py"):
        own, *rest = path.relative_to(checkout / "qplus").with_suffix("").parts
        if not own.startswith("__"):
            allowed = stages[: stages.index(own) + 1]
            later = set(stages_imported(path)) - set(allowed)
            backward |= {(own, *rest, stage) for stage in later}
    # Result.plot loads it when called.
    assert backward == {("result", "result", "plotting")}


def test_the_tests_mirror_the_package(checkout):
    def folders(name):
        files = (checkout / name).rglob("*.py")
        return {str(path.parent.relative_to(checkout / name)) for path in files}

    assert folders("tests") - folders("qplus") == {"benchmarks"}


def test_every_public_object_has_an_example():
    modules = (
        qplus,
        qplus.measures,
        qplus.estimators,
        qplus.models,
        qplus.plotting,
        qplus.testing,
    )
    objects = [getattr(module, name) for module in modules for name in module.__all__]
    lacking = {o.__name__ for o in objects if callable(o) and ">>>" not in o.__doc__}
    assert lacking == set()


def test_no_imports_go_in_a_circle_within_the_comparison(checkout):
    imported = {
        path.stem: re.findall(r"from qplus\.comparison\.(\w+) import", path.read_text())
        for path in (checkout / "qplus/comparison").glob("*.py")
    }
    order = list(graphlib.TopologicalSorter(imported).static_order())
    assert order.index("summary") < order.index("result") < order.index("pipeline")
