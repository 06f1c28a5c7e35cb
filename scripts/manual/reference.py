"""The reference pages, from `__all__` and from the command's own help."""

import inspect
from types import ModuleType
from typing import Any

import typer.main

from ev_charging_env.cli import app

# What these bases give is documented by their own libraries.
_OTHERS_CLASSES = "Env, Wrapper, VectorWrapper, RecordConstructorArgs, BaseException, tuple"


def _entry(package: ModuleType, name: str, with_members: bool) -> str:
    lines = [f".. currentmodule:: {package.__name__}", ""]
    if not inspect.isclass(getattr(package, name)):
        lines.append(f".. autofunction:: {name}")
    else:
        lines.append(f".. autoclass:: {name}")
        if with_members:
            lines += ["   :members:", f"   :inherited-members: {_OTHERS_CLASSES}"]
    return "\n".join(["```{eval-rst}", *lines, "```"])


def package_page(package: ModuleType, with_members: bool) -> str:
    about, _, _ = str(package.__doc__).partition(">>>")
    entries = [_entry(package, name, with_members) for name in package.__all__]
    return "\n\n".join([f"# `{package.__name__}`", about, *entries])


def commands_page() -> str:
    group: Any = typer.main.get_command(app)
    parts = ["# Commands", "In a clone, `./run` stands for `ev-charging`."]
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"ev-charging {name}", terminal_width=80)
        parts += [f"## ev-charging {name}", f"```text\n{command.get_help(context)}\n```"]
    return "\n\n".join(parts)
