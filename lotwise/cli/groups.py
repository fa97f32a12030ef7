"""Groups of options that several commands share."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, get_type_hints


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    hints = get_type_hints(command, include_extras=True)
    groups = {name: hint for name, hint in hints.items() if dataclasses.is_dataclass(hint)}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        owner: Any = groups.get(name)
        members = inspect.signature(owner).parameters.values() if owner else [parameter]
        member_hints = get_type_hints(owner, include_extras=True) if owner else hints
        parameters += [
            member.replace(kind=member.KEYWORD_ONLY, annotation=member_hints[member.name])
            for member in members
        ]

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        group: Any
        for name, group in groups.items():
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**fields)
        command(**values)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
