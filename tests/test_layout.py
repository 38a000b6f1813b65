import ast
import re
from collections import Counter

from sharek.db.resources import queries
from tests.support.docs import ROOT

# A module may import from its own folder, and from the layers before its own.
LAYERS = [
    {"errors", "limits", "point"},
    {"checks", "compiler", "forks", "home", "progress"},
    {"model"},
    {"db", "files", "server", "tables"},
    {"keys", "network", "settings", "traffic"},
    {"matching"},
    {"fleet"},
    {"shifts"},
    {"service"},
    {"aio", "simulation"},
    {"http", "testing"},
    {"cli"},
]
SOURCES = [path for path in (ROOT / "sharek").rglob("*.py") if path != ROOT / "sharek/__init__.py"]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "sharek":
            yield from ((f"{node.module}.{alias.name}").split(".")[1] for alias in node.names)


def test_imports_point_one_way():
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for path in SOURCES:
        own = path.relative_to(ROOT / "sharek").parts[0].removesuffix(".py")
        assert {part for part in imported_parts(path) if part != own and height[part] >= height[own]} == set(), path


def test_no_line_of_sql_is_longer_than_one_of_python():
    written = [path for path in (ROOT / "sql").rglob("*.sql") if path.name != "tables.sql"]
    assert len(written) > 40
    assert [line for path in written for line in path.read_text().splitlines() if len(line) > 120] == []


def test_no_query_or_sql_function_is_dead():
    code = "".join(path.read_text() for path in SOURCES)
    sql = "".join(path.read_text() for path in (ROOT / "sql").rglob("*.sql"))
    internal = re.findall(r"CREATE OR REPLACE FUNCTION (sharek\._\w+\()", sql)
    assert len(internal) > 20
    assert [name for name in internal if sql.count(name) < 2] == []
    assert [name for name in queries() if f'"{name}"' not in code] == []


def test_no_two_classes_have_one_name():
    trees = [ast.parse(path.read_text()) for path in SOURCES]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
