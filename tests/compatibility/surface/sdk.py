"""The SDK's names, classes and signatures."""

import inspect
import re
import typing
from contextlib import suppress
from dataclasses import fields, is_dataclass

import bufferplan

_MADE_BY_CONNECT = ("Client", "AsyncClient")
_PROTOCOLS = ("__enter__", "__exit__", "__aenter__", "__aexit__")


def facts():
    for name in bufferplan.__all__:
        yield f"bufferplan: exports {name}"
        value = getattr(bufferplan, name)
        if inspect.isclass(value):
            yield from _class(name, value)
        elif callable(value):
            yield from _signature(name, value)


def _class(name, kind):
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in bufferplan.__all__:
            yield f"{name}: is a {base.__name__}"
    if inspect.isfunction(kind.__init__) and name not in _MADE_BY_CONNECT:
        yield from _signature(name, kind)
    if is_dataclass(kind):
        yield f"{name}: is a {'frozen ' * kind.__dataclass_params__.frozen}dataclass"
        yield from (f"{name}: has {field.name}" for field in fields(kind))
    with suppress(OSError, TypeError):  # a generated constructor has no source
        for attribute in re.findall(r"self\.([a-z]\w*) =", inspect.getsource(kind.__init__)):
            yield f"{name}: has {attribute}"
    for member, value in inspect.getmembers(kind):
        if member.startswith("_") and member not in _PROTOCOLS:
            continue
        if isinstance(value, property):
            yield f"{name}: has {member}"
        elif inspect.isfunction(value):
            yield from _signature(f"{name}.{member}", value)


def _signature(name, function):
    subject = f"{name}()"
    if inspect.isasyncgenfunction(function):
        yield f"{subject}: is iterated with async for"
    else:
        yield f"{subject}: is {'awaited' if inspect.iscoroutinefunction(function) else 'called'}"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        if parameter.kind is parameter.VAR_POSITIONAL:
            yield f"{subject}: takes any arguments from place {position}"
        elif parameter.kind is parameter.VAR_KEYWORD:
            yield from _keyword_options(subject, parameter.annotation)
        else:
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{subject}: takes {parameter.name} in place {position}"
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield f"{subject}: takes {parameter.name} by keyword"
            if parameter.default is parameter.empty:
                yield f"{subject}: requires {parameter.name}"
            else:
                yield f"{subject}: {parameter.name} defaults to {parameter.default!r}"


def _keyword_options(subject, annotation):
    if typing.get_origin(annotation) is not typing.Unpack:
        yield f"{subject}: takes any keyword"
        return
    [options] = typing.get_args(annotation)
    yield from (f"{subject}: takes {key} by keyword" for key in options.__annotations__)
    yield from (f"{subject}: requires {key}" for key in options.__required_keys__)
