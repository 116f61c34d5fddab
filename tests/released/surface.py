"""Lists what programs can be written against: names, signatures, flags, routes, jobs and models.

`python -m tests.released.surface > tests/released/VERSION.txt` records a release. Lines that an earlier
release's file holds may be left out.
"""

import argparse
import ast
import inspect
import os
import pkgutil
from importlib import import_module
from pathlib import Path

PACKAGES = ("signals", "cbr", "webui", "fixtures")


def modules():
    for package in PACKAGES:
        yield package
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if ".migrations" not in found.name and "._" not in found.name:
                yield found.name


def parameters(function):
    """As `["a", "b=", "*", "c"]`, where `=` marks a default."""
    listed = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and "*" not in listed and "*args" not in listed:
            listed.append("*")
        variable = {one.VAR_POSITIONAL: "*args", one.VAR_KEYWORD: "**kwargs"}
        listed.append(variable.get(one.kind, one.name + "=" * (one.default is not one.empty)))
    return listed


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((name.id, node) for name in ast.walk(target) if isinstance(name, ast.Name))


def _line(path, value, node):
    callable_here = isinstance(node, ast.FunctionDef | ast.ClassDef) and callable(value)
    own = inspect.isroutine(value) or inspect.isfunction(getattr(value, "__init__", None))
    return f"name {path}({','.join(parameters(value))})" if callable_here and own else f"name {path}"


def _definitions(module):
    return _defined(ast.parse(Path(module.__file__).read_text("utf-8")).body)


def _exported_from_private_modules(module):
    """These are promised under the package's name, with their arguments and members."""
    for name in getattr(module, "__all__", ()):
        home = getattr(getattr(module, name), "__module__", None) or ""
        if home.startswith(PACKAGES) and "._" in home:
            yield from (one for one in _definitions(import_module(home)) if one[0] == name)


def names():
    for path in modules():
        module = import_module(path)
        yield f"name {path}:"
        yield from (f"name {path}:{name}" for name in getattr(module, "__all__", ()))
        for name, node in (*_definitions(module), *_exported_from_private_modules(module)):
            if name.startswith("_"):
                continue
            value = getattr(module, name)
            yield _line(f"{path}:{name}", value, node)
            for member, inner in _defined(node.body) if isinstance(node, ast.ClassDef) else ():
                if not member.startswith("_") and has_member(value, member):
                    yield _line(f"{path}:{name}.{member}", getattr(value, member, None), inner)


def has_member(owner, name):
    fields = (
        getattr(owner, held, ())
        for held in ("__annotations__", "__dataclass_fields__", "base_fields", "model_fields")
    )
    return hasattr(owner, name) or any(name in held for held in fields)


def _flags(prefix, parser):
    for action in parser._actions:
        yield from (f"flag {prefix} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, below in action.choices.items():
                yield from _flags(f"{prefix} {name}", below)


def _routes(patterns, prefix="", namespace=""):
    for one in patterns:
        if hasattr(one, "url_patterns"):
            inner = f"{namespace}{one.namespace}:" if one.namespace else namespace
            yield from _routes(one.url_patterns, prefix + str(one.pattern), inner)
        else:
            yield f"route /{prefix}{one.pattern} {namespace}{one.name}"


def entry_points():
    from django.apps import apps
    from django.core.management import get_commands, load_command_class
    from django.urls import get_resolver

    from cbr.jobs import registry

    for name, app in get_commands().items():
        if app in PACKAGES:
            yield from _flags(name, load_command_class(app, name).create_parser("pulsecase", name))
    yield from _routes(get_resolver().url_patterns)
    for path in modules():
        import_module(path)
    yield from (f"job {kind}" for kind in registry._handlers)
    yield from (f"model {model._meta.label}" for model in apps.get_app_config("cbr").get_models())


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "webui.settings"
    django.setup()
    print(*sorted({*names(), *entry_points()}), sep="\n")
