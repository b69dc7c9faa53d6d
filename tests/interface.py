"""The public interface as data, so that a release's can be stored and compared."""

import dataclasses
import inspect

import truelead
from support import ecg
from truelead.cli import main
from truelead.training.__main__ import training


def parameters(function):
    """In order; one that has a default is followed by it."""
    return [
        "*" * (parameter.kind == parameter.KEYWORD_ONLY)
        + parameter.name
        + ("" if parameter.default is parameter.empty else f"={_literal(parameter.default)}")
        for parameter in inspect.signature(function).parameters.values()
    ]


def _literal(default):
    return repr(default) if isinstance(default, str | int | float | None) else "..."


def _python():
    found = {}
    for name in truelead.__all__:
        value = getattr(truelead, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = parameters(value) if callable(value) and not is_error else []
        if dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
            for member in sorted({*fields, *(name for name in dir(value) if name[0] != "_")}):
                attribute = getattr(value, member, None)
                is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
                found[f"{name}.{member}"] = parameters(attribute) if is_method else []
    return found


def _keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, path)}
    if not isinstance(value, dict):
        return {path}
    return {path} | {key for name, each in value.items() for key in _keys(each, f"{path}/{name}")}


def described():
    commands = {"": main.workstation, **main._COMMANDS, **training.commands}
    report = truelead.analyse(ecg(wired="RA-LA"), prior=ecg(visit=1)).to_dict()
    return {
        "python": _python(),
        "flags": {
            name: sorted(flag for param in command.params for flag in param.opts if flag[0] == "-")
            for name, command in commands.items()
        },
        "json": {name: sorted(_keys(value) - {""}) for name, value in report.items()},
        "patterns": {"names": [str(pattern) for pattern in truelead.PATTERNS]},
    }
