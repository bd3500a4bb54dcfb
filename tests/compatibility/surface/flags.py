"""The commands, with their arguments, flags and variables."""

import os

import typer

from bufferplan.cli import app
from tests.support.servers import run

# Embedded services read these, with no flag of the command behind them.
_VARIABLES = ("BUFFERPLAN_DATABASE", "BUFFERPLAN_THREADS", "BUFFERPLAN_CACHE_MIB")


def facts():
    yield from _command("bufferplan", typer.main.get_command(app))
    for variable in _VARIABLES:
        if run("sessions", "list", env=os.environ | {variable: "nonsense"}).returncode == 2:
            yield f"embedded services: read {variable}"


def _command(name, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        names = parameter.opts + parameter.secondary_opts
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        for flag in names:
            yield from (f"{name}: {fact}" for fact in _parameter(flag, parameter))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield f"{name}: has the command {word}"
        yield from _command(f"{name} {word}", subcommand)


def _parameter(flag, parameter):
    yield f"takes {flag} {'alone' if getattr(parameter, 'is_flag', False) else 'with a value'}"
    if parameter.required:
        yield f"requires {flag}"
    elif parameter.default not in (None, False):
        yield f"{flag} defaults to {parameter.default}"
    if parameter.multiple:
        yield f"{flag} can be repeated"
    variables = parameter.envvar or []
    for variable in [variables] if isinstance(variables, str) else variables:
        yield f"{flag} is read from {variable}"
    for choice in parameter.type_descriptor.choices or ():
        yield f"{flag} can be {choice}"
