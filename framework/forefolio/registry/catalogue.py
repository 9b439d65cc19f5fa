"""Installed components and strategies in words, from their docstrings and declarations."""

from __future__ import annotations

import inspect
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from forefolio.errors import ForefolioError
from forefolio.registry.component import KINDS, parameter_fields, plain
from forefolio.registry.discovery import Entry
from forefolio.registry.parameters import annotation_of, describe, describe_range

_HEADINGS = {
    "estimator": "Estimators",
    "dependence": "Dependence models",
    "risk": "Risk measures",
    "optimizer": "Optimizers",
    "schedule": "Schedules",
    "strategy": "Named strategies",
}


class ParameterRow(NamedTuple):
    name: str
    default: str
    values: str
    meaning: str


def in_catalogue_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda e: (list(_HEADINGS).index(e.kind), e.name, e.distribution))


def parameters_by_name(entry: Entry) -> dict[str, attrs.Attribute[Any]]:
    fields = [] if entry.kind == "strategy" else parameter_fields(entry.provided)
    return {field.alias or field.name: field for field in fields}


def parameter_rows(entry: Entry) -> list[ParameterRow]:
    rows = []
    for name, field in parameters_by_name(entry).items():
        allowed = describe_range(field.metadata.get("range", {}))
        values = describe(annotation_of(entry.provided, field.name))
        values += f", {allowed}" if allowed else ""
        meaning = field.metadata.get("doc", "")
        rows.append(ParameterRow(name, _default(field), values, meaning))
    return rows


def as_text(entry: Entry) -> str:
    """One entry for a terminal."""
    title = f"{entry.name}: {entry.kind} from {entry.distribution} {entry.version}"
    parameters = [
        f"{row.name} = {row.default}  ({row.values})\n    {row.meaning}".rstrip()
        for row in parameter_rows(entry)
    ]
    facts = [f"{name}: {value}" for name, value in _facts(entry)]
    parts = [title, _description(entry), "\n".join(parameters), "\n".join(facts)]
    return "\n\n".join(filter(None, parts))


def as_markdown(entries: Sequence[Entry]) -> str:
    """A page with a section for each kind. ``entries`` are in catalogue order."""
    sources = sorted({entry.distribution for entry in entries})
    command = " ".join(["forefolio plugins", *(sources if len(sources) == 1 else ()), "--markdown"])
    parts = ["# Catalogue", f"Written from the components by `{command}`."]
    for kind, group in itertools.groupby(entries, lambda entry: entry.kind):
        parts.append(f"## {_HEADINGS[kind]}")
        for entry in group:
            parts += [f"### {entry.name}", _escaped(_description(entry)), _markdown_table(entry)]
            parts.append("\n".join(f"- {name}: `{value}`" for name, value in _facts(entry)))
    return "\n\n".join(filter(None, parts))


def _markdown_table(entry: Entry) -> str:
    rows = [
        (f"`{row.name}`", f"`{row.default}`", _escaped(row.values), _escaped(row.meaning))
        for row in parameter_rows(entry)
    ]
    head = [("Parameter", "Default", "Values", "Meaning"), ("---",) * 4]
    return "\n".join(f"| {' | '.join(row)} |" for row in head + rows) if rows else ""


def _escaped(text: str) -> str:
    """A docstring's formulas as Markdown that shows them as written."""
    pieces = re.split(r"(``.*?``|^ {4}.*$)", text, flags=re.M)
    pieces[::2] = [re.sub(r"([*_|<\[])", r"\\\1", prose) for prose in pieces[::2]]
    return "".join(pieces).replace("``", "`")


def _description(entry: Entry) -> str:
    given = entry.provided.description if entry.kind == "strategy" else entry.provided.__doc__
    return inspect.cleandoc(given or "")


def _default(field: attrs.Attribute[Any]) -> str:
    if field.default is attrs.NOTHING:
        return "(required)"
    return "(computed)" if hasattr(field.default, "factory") else _written(field.default)


def _written(value: Any) -> str:
    return "None" if value is None else json.dumps(plain(value))


def _facts(entry: Entry) -> Iterator[tuple[str, str]]:
    """A strategy's slots, or what a component with default parameters declares."""
    if entry.kind == "strategy":
        slots = {key: getattr(entry.provided, key) for key in (*KINDS, "estimator_without_options")}
        yield from ((key, _written(choice)) for key, choice in slots.items() if choice is not None)
        return
    try:
        component = entry.provided()
    except (ForefolioError, TypeError):  # it has no defaults, which `forefolio check` reports
        return
    contract = next(cls for cls in reversed(entry.provided.__mro__) if "kind" in vars(cls))
    for name, member in vars(contract).items():
        value = plain(getattr(component, name)) if isinstance(member, property) else None
        if isinstance(value, dict):
            value = {key: item for key, item in value.items() if item}
        if value and (name, value) != ("periods", 1):
            yield name, json.dumps(value)
