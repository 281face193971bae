"""Walks the settings' declarations, for the commented file of `init` and for the docs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_origin

from pydantic_core import to_jsonable_python

from notchwork.settings import Settings
from notchwork.settings.base import Section
from notchwork.settings.document import sections_in


@dataclass(frozen=True)
class Key:
    name: str
    default: str | None
    """As TOML; None if it has none."""
    is_required: bool
    meaning: str


@dataclass(frozen=True)
class Group:
    header: str
    """As TOML, such as `[measures.beta]`."""
    meaning: str
    keys: list[Key]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def groups(
    section: type[Section] = Settings, path: str = "", is_list: bool = False
) -> Iterator[Group]:
    """Each table of the settings file."""
    keys, children = [], []
    for name, field in section.model_fields.items():
        if child := next(sections_in(field.annotation), None):
            origin = get_origin(field.annotation)
            child_path = f"{path}.{name}".lstrip(".") + ('."NAME"' if origin is dict else "")
            children.append((child, child_path, origin in (tuple, list)))
        else:
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            text = None if default is None else _toml(to_jsonable_python(default))
            keys.append(Key(name, text, field.is_required(), _one_line(field.description)))
    if path:
        yield Group(f"[[{path}]]" if is_list else f"[{path}]", _one_line(section.__doc__), keys)
    for child, child_path, is_child_list in children:
        yield from groups(child, child_path, is_child_list)
