"""No modules import each other in a circle. The order of the layers is held by `lint-imports`."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "python"
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for pattern in ("*.py", "*.pyi")
    for path in SOURCE.rglob(pattern)
}


def imports(path):
    """Those inside functions and for types too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def test_the_modules_can_be_put_in_order():
    graph = {name: MODULES.keys() & imports(path) for name, path in MODULES.items()}
    order = list(TopologicalSorter(graph).static_order())  # a CycleError lists the circle
    assert order.index("hymik._core") < order.index("hymik._api.model") < order.index("hymik")


def test_few_private_modules_lie_loose():
    assert len(list(SOURCE.glob("hymik/_[!_]*.py*"))) <= 4
