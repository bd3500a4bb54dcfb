"""Packs the contract with the client. It is in proto/ in a checkout, and here in an sdist."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


def _contract(root: str) -> Path:
    packed = Path(root, "bufferplan_api")
    return packed if packed.is_dir() else Path(root, "../../proto/bufferplan_api").resolve()


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        module = runpy.run_path(str(_contract(self.root) / "__init__.py"))
        metadata["version"] = module["__version__"]


class Contract(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["force_include"][str(_contract(self.root))] = "bufferplan_api"
