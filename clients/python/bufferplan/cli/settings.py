"""Fills in a command's flags from a settings file."""

import inspect
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, get_args

from bufferplan.linefiles.settings import Settings

# The flags of all commands, and of those that take a settings file.
_ALL_FLAGS: set[str] = set()
_KEYS: set[str] = set()
_GOALS = {"slots", "budget", "target", "margin"}
_FRONTIER_GOALS = {"max_slots", "budget"}
_NEED_MARGIN = {"holding_cost", "payback_hours"}


def register(flags: Collection[str]) -> None:
    """Make a command's flags known as keys."""
    _ALL_FLAGS.update(flags)
    if "settings" in flags:
        _KEYS.update(flags)


def load(file: Path | None, given: Path | None) -> Settings:
    settings = Settings.of(file, given)
    for key in settings.names:
        if key in _ALL_FLAGS - _KEYS:
            raise settings.forbidden(key)
    settings.check_keys(_KEYS)
    return settings


def values_for(
    settings: Settings, flags: Mapping[str, inspect.Parameter], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The file's value for each flag that is not `given` on the command line or by a variable."""
    found = {}
    for name in flags.keys() & settings.values.keys() - _replaced(settings, flags, given):
        kind, option = get_args(flags[name].annotation)
        if name not in given:
            found[name] = settings.get(name, kind)
        elif "=" in (option.metavar or ""):  # NAME=VALUE: the file's other names still count
            saved = settings.pairs(name).items()
            found[name] = [
                *(
                    f"{k}={v}"
                    for k, v in saved
                    if not any(t.startswith(f"{k}=") for t in given[name])
                ),
                *given[name],
            ]
    return found


def _replaced(settings: Settings, flags: Collection[str], given: Collection[str]) -> set[str]:
    """The file's goal, if the command line has one."""
    if "max_slots" in flags:
        if _FRONTIER_GOALS.intersection(given):
            return _FRONTIER_GOALS
        return {"budget"} if "max_slots" in settings.values else set()  # it is for optimize
    if not _GOALS.intersection(given):
        return set()
    return _GOALS if "margin" in given else _GOALS | _NEED_MARGIN
