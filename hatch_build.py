"""Register each file and folder in the groups of models/cosim_models as a component type."""

from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface

GROUPS = ("devices", "consumers", "designers", "parties", "grid", "outside")


class ComponentEntryPoints(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        types = {}
        for group in GROUPS:
            for path in Path(self.root, "models", "cosim_models", group).glob("[!_.]*"):
                if path.suffix == ".py" or (path / "__init__.py").is_file():
                    types[path.stem] = f"cosim_models.{group}.{path.stem}"
        metadata["entry-points"] = {"cosim.components": dict(sorted(types.items()))}
