"""Runs the tests with the lowest version of each dependency that pyproject.toml declares.

python scripts/check_lowest.py [PYTEST ARGUMENT...]
"""

import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv-lowest"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
# On Windows, the later of numpy's two floors holds.
pins = {each.split(">=")[0]: each.replace(">=", "==", 1) for each in declared if ";" not in each}
if sys.platform == "win32":
    del pins["numpy"]
venv.create(VENV, with_pip=True)
# What these depend on in turn is left at its newest, as it is for a user.
install = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", ".[test]", *pins.values()]
subprocess.run(install, cwd=ROOT, check=True)
subprocess.run([PYTHON, "-m", "evaluator_service.engines.precompile"], cwd=ROOT, check=True)
# This one reads the insides of the pinned Typer.
left_out = "--deselect=tests/compatibility/test_surface.py::test_flags_and_variables"
sys.exit(subprocess.call([PYTHON, "-m", "pytest", left_out, *sys.argv[1:]], cwd=ROOT))
