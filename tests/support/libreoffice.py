"""Opens workbooks in a real LibreOffice, with its default settings, and saves them again."""

import shutil
import subprocess
from pathlib import Path

import pytest


def saved_again(paths: list[Path], ending: str, directory: Path) -> list[Path]:
    """One start of LibreOffice for all files, whose names must differ before their endings."""
    if not (program := shutil.which("soffice")):
        pytest.skip("needs LibreOffice: apt-get install libreoffice-calc-nogui")
    profile = f"-env:UserInstallation={(directory.parent / 'libreoffice').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", ending, "--outdir", directory]
    subprocess.run([*command, *paths], check=True, capture_output=True, timeout=200)
    return [directory / f"{path.stem}.{ending}" for path in paths]
