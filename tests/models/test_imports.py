"""A user can copy a shipped model only if what it imports is public."""

import ast
import importlib
from pathlib import Path

import pytest

import cosim_models

MODELS = Path(cosim_models.__file__).parent


def private_imports(folder):
    for file in sorted((MODELS / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "cosim":
                public = getattr(importlib.import_module(node.module), "__all__", ())
                names = (f"{node.module}.{alias.name}" for alias in node.names if alias.name not in public)
                yield from (name for name in names if name != "cosim.units")


@pytest.mark.parametrize("group", ["devices", "consumers", "designers", "parties", "grid"])
def test_the_models_import_public_names_only(group):
    assert list(private_imports(group)) == []


def test_only_the_hosts_of_outside_simulators_reach_inside():
    assert "cosim.engine.guest.host.Host" in private_imports("outside")


def test_a_released_import_path_still_works():
    old = importlib.import_module("cosim_models.battery")
    assert old.Battery is importlib.import_module("cosim_models.devices.battery").Battery
