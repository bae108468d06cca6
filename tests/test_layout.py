"""The package against its own description."""

import ast
import re

import qplus

# Result.plot loads it when called.
BACKWARD = {("result", "plotting")}


def test_imports_point_one_way(checkout):
    manual = (checkout / "docs/contributing.rst").read_text()
    row_of, row = {"version": 0}, 0
    for line in manual.split("=====\n")[3].splitlines():
        row += bool(line[34:].strip())
        for name in re.findall(r"``(\w+)[/\w]*``", line[:34]):
            row_of.setdefault(name, row)
    backward = set()
    for path in (checkout / "qplus").rglob("*.py"):
        own = path.relative_to(checkout / "qplus").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if own.startswith("__") or not isinstance(node, ast.ImportFrom):
                continue
            package, _, rest = node.module.partition(".")
            names = [rest.partition(".")[0]] if rest else [a.name for a in node.names]
            if package == "qplus":
                backward |= {
                    (own, name) for name in names if row_of[name] > row_of[own]
                }
    assert backward == BACKWARD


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
