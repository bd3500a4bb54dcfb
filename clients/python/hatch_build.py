"""Packs what the client shares with the services. In an sdist, it is already here."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

_SHARED = {
    "bufferplan_api": "../../proto",
    "bufferplan_channels": "../../common",
    "bufferplan_theory": "../../common",
}


def _source(root: str, package: str) -> Path:
    packed = Path(root, package)
    return packed if packed.is_dir() else Path(root, _SHARED[package], package).resolve()


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        module = runpy.run_path(str(_source(self.root, "bufferplan_api") / "__init__.py"))
        metadata["version"] = module["__version__"]


class Shared(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for package in _SHARED:
            build_data["force_include"][str(_source(self.root, package))] = package
