"""Turns a command with groups of flags into one that Typer can call."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, get_args

import typer

from bufferplan.cli import doubts
from bufferplan.cli import settings as saved_flags
from bufferplan.cli.places import flag_of
from bufferplan.cli.source import Answering
from bufferplan.linefiles.settings import Settings


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the dataclass.

    If one of them is `Answering`, flags that are not given come from the settings file of the
    command's argument. That group's own fields are left to whatever reads the file.
    """
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = {name: p for name, p in parameters.items() if name not in groups}
    flat |= {name: p for fields in members.values() for name, p in fields.items()}
    arguments = [name for name, p in flat.items() if _is_argument(p)]
    own = [f for name in groups if issubclass(groups[name], Answering) for f in members[name]]
    flags = {name: p for name, p in flat.items() if name not in (*arguments, *own)}
    saved_flags.register(flat.keys() - arguments)

    @wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        given = {name: value for name, value in values.items() if _is_given(context, name)}
        settings, saved = Settings(), {}
        if own:
            if values.get("ask"):
                doubts.prepare(values["settings"])
            settings = saved_flags.load(values[arguments[0]], values["settings"])
            saved = saved_flags.values_for(settings, flags, given)
        values |= saved
        unused = settings.values.keys() - saved.keys() - set(own)
        made = {name: groups[name](**{f: values.pop(f) for f in members[name]}) for name in groups}
        with settings.named_in_errors([*given, *unused], flag_of):
            command(**values, **made)

    keyword = inspect.Parameter.KEYWORD_ONLY
    shown = [inspect.Parameter("context", keyword, annotation=typer.Context)]
    shown += [parameter.replace(kind=keyword) for parameter in flat.values()]
    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run


def _is_argument(parameter: inspect.Parameter) -> bool:
    return isinstance(get_args(parameter.annotation)[-1], typer.models.ArgumentInfo)


def _is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name in ("COMMANDLINE", "ENVIRONMENT")
