"""The public interface as a flat dict, with one entry for each thing that a user may rely on."""

import inspect
import json
from enum import Enum
from importlib import import_module

import duckdb
import typer

import tailcheck
from tailcheck.cli import app
from tailcheck.config import Config

FLOWS = ("daily", "backfill", "study")


def commands():
    group = typer.main.get_command(app)
    found = {}
    for name, command in {"tailcheck": group, **group.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = {}
        for parameter in command.params:
            facts = {"default": parameter.default, "choices": _choices(parameter)}
            facts |= {"required": parameter.required, "repeats": parameter.multiple}
            if parameter in arguments:
                found[f"{name} / argument {arguments.index(parameter) + 1}"] = facts
            else:
                for flag in (*parameter.opts, *parameter.secondary_opts):
                    found[f"{name} / {flag}"] = facts | {"switch": parameter.is_flag}
    return found


def _choices(parameter):
    if hasattr(parameter, "type"):  # typer releases that are built on click's types
        return list(getattr(parameter.type, "choices", ()))
    kind = parameter.type_descriptor.annotation
    return [member.value for member in kind] if isinstance(kind, type(Enum)) else []


def config():
    """Keys by their place in the file, so that the classes behind them may be renamed."""
    schema, found = Config.model_json_schema(), {}

    def forms(node):
        if "$ref" in node:
            return forms(schema["$defs"][node["$ref"].rpartition("/")[2]])
        members = node.get("anyOf") or node.get("oneOf")
        return [form for member in members for form in forms(member)] if members else [node]

    def walk(node, place):
        for form in forms(node):
            keys = form.get("properties", {})
            tags = [
                keys[key]["const"] for key in ("kind", "source") if "const" in keys.get(key, {})
            ]
            table = f"{place}({tags[0]})" if tags else place
            if keys:
                found[table] = {}
            for key, value in keys.items():
                options = forms(value)
                facts = {
                    "required": key in form.get("required", ()),
                    "types": sorted({option["type"] for option in options if "type" in option}),
                    "choices": [choice for option in options for choice in option.get("enum", ())],
                }
                if not any("properties" in option for option in options):
                    facts["default"] = value.get("default")
                found[f"{table} / {key}"] = facts
                walk(value, f"{table}.{key}")
            for inner, mark in (("additionalProperties", ".*"), ("items", "[]")):
                if isinstance(form.get(inner), dict):
                    walk(form[inner], table + mark)

    walk(schema, "config")
    return found


def python():
    found = {f"tailcheck.{name}": getattr(tailcheck, name) for name in tailcheck.__all__}
    for name in FLOWS:
        module = f"tailcheck.flows.{name}"
        found[f"{module}:{name}"] = getattr(import_module(module), name).fn
    facts = {name: {} for name in found}
    for name, value in found.items():
        if not inspect.isfunction(value):
            continue
        for position, p in enumerate(inspect.signature(value).parameters.values()):
            if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
                facts[f"{name} / {p.kind.description}"] = {}
                continue
            own = {"required": True} if p.default is p.empty else {"default": p.default}
            if p.kind is not p.KEYWORD_ONLY:
                own["position"] = position
            facts[f"{name} / {p.name}"] = own | {"by_name": p.kind is not p.POSITIONAL_ONLY}
    return facts


def views(database):
    """Each view's columns in order, as `name TYPE`."""
    with duckdb.connect(database, read_only=True) as connection:
        names = connection.sql(
            "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
        ).fetchall()
        return {
            name: [f"{row[0]} {row[1]}" for row in connection.sql(f"DESCRIBE {name}").fetchall()]
            for (name,) in sorted(names)
        }


def described(part):
    """A part of today's interface, as it would come back from JSON."""
    return json.loads(json.dumps(part(), default=str))


def breaches(old, new):
    """What a user of `old` would trip over in `new`."""
    for name, facts in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for fact, before in facts.items():
            now = new[name].get(fact, "absent")
            if fact in ("choices", "types"):
                kept = set(before) <= set(now) and bool(before or not now)
            elif fact == "required":
                kept = before or not now
            elif fact == "repeats":
                kept = now or not before
            else:
                kept = now == before or (fact == "default" and facts.get("required"))
            if not kept:
                yield f"{name}: {fact} was {before!r} and is {now!r}"
    for name, facts in new.items():
        if name not in old and facts.get("required") and name.rpartition(" / ")[0] in old:
            yield f"{name} is new and required"
