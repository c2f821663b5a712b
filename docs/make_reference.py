"""Write docs/reference.md and docs/api.md from the code's own declarations: make docs"""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cosim

DOCS = Path(__file__).parent
PACKAGES = DOCS.parent / "cosim", DOCS.parent / "models" / "cosim_models" / "appliances"
SECTIONS = ("Args:", "Attributes:", "Returns:", "Raises:", "What a subclass may declare")


def components() -> Iterator[str]:
    """Yield the paragraphs of the component reference."""
    types = cosim.catalogue().query("kind == 'component'")
    yield "# Component reference"
    yield (
        "`make docs` generates this page from the declarations. `cosim describe TYPE` prints the"
        " same.\nEvery type also takes `count`, `members`, `step` and `inputs`: see"
        " [scenario files](scenarios.md)."
    )
    links = [f"[`{name}`](#{name})" for name in types["name"]]
    yield table(["Type", "Is"], zip(links, types["description"], strict=True))
    for name in types["name"]:
        keys = cosim.describe(name)
        yield f"## {name}"
        yield keys.attrs["description"].replace("*", "\\*")
        if (DOCS / "figures" / f"{name}.svg").is_file():
            yield f"![The flows of energy in a {name}](figures/{name}.svg)"
        rows = [(kind, f"`{key}`", *rest) for kind, key, *rest in keys.itertuples(index=False)]
        yield table(["Kind", "Name", "Unit", "Default", "Meaning"], rows)


def table(headings: list[str], rows: Any) -> str:
    def cell(text: str) -> str:
        return " ".join(text.split()).replace("|", "\\|").replace("*", "\\*")

    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def public_modules() -> list[str]:
    """Return the modules that name something in `__all__`."""
    names = []
    for package in PACKAGES:
        top = DOCS.parent if package.name == "cosim" else package.parents[1]
        for file in package.rglob("*.py"):
            if re.search(r"^__all__ = ", file.read_text("utf-8"), re.MULTILINE):
                parts = file.relative_to(top).with_suffix("").parts
                names.append(".".join(part for part in parts if part != "__init__"))
    return sorted(names)


def api() -> Iterator[str]:
    """Yield the paragraphs of the Python reference. A name stands under its first module."""
    yield "# Python reference"
    yield "`make docs` generates this page from the docstrings. `help(cosim.run)` prints the same."
    homes: dict[int, str] = {}
    for module_name in public_modules():
        module = importlib.import_module(module_name)
        yield f"## {module_name}"
        yield markdown(inspect.getdoc(module))
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"### {name}"
            if not getattr(thing, "__module__", "").startswith("cosim") or not callable(thing):
                yield constant(module_name, name)
            elif id(thing) in homes:
                yield f"The same as `{homes[id(thing)]}`."
            else:
                homes[id(thing)] = f"{module_name}.{name}"
                yield from described(f"{module_name}.{name}", thing)


def constant(module_name: str, name: str) -> str:
    """Return the string that follows a constant's assignment, wherever in cosim that is."""
    pattern = re.compile(rf'^{name}\b[^\n]*=(?:(?!\n\n).)*?\n"""(.*?)"""', re.MULTILINE | re.DOTALL)
    own = Path(str(importlib.import_module(module_name).__file__))
    for file in (own, *sorted(own.parent.rglob("*.py"))):
        if found := pattern.search(file.read_text("utf-8")):
            return markdown(found[1])
    return f"`{module_name}.{name}`"


def described(path: str, thing: Any) -> Iterator[str]:
    yield f"`{path}{signature(thing)}`"
    yield markdown(inspect.getdoc(thing))
    members = vars(thing).items() if inspect.isclass(thing) else ()
    for name, member in members:
        is_property = isinstance(member, property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if name.startswith(("_", "model_")) or not (is_property or is_method):
            continue
        member = getattr(thing, name)
        call = "" if is_property else signature(member)
        yield f"**`.{name}{call}`** {markdown(member.__doc__ and inspect.getdoc(member))}".strip()


def signature(function: Any) -> str:
    """Return the arguments with their plain defaults, and without their types."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ""
    shown = []
    for parameter in parameters:
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        is_plain = parameter.default is parameter.empty or "<" not in repr(parameter.default)
        default = parameter.default if is_plain else ...
        shown.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


def markdown(docstring: str | None) -> str:
    """Turn a docstring's sections into lists, and its other indented text into code."""
    paragraphs = []
    for block in re.split(r"\n\n(?! )", docstring or ""):
        title, _, body = block.partition("\n")
        if title.startswith(SECTIONS) and body:
            items = re.split(r"\n(?= {4}\S)", body) if title != "Returns:" else [body]
            listed = "\n".join(f"- {' '.join(item.split())}" for item in items)
            paragraphs.append(f"{title}\n\n{listed}")
        elif title.startswith("Example") and body:
            paragraphs.append(f"{title}\n\n{body}")
        else:
            paragraphs.append(block)
    return "\n\n".join(paragraphs)


def pages() -> dict[Path, str]:
    made = {"reference.md": components(), "api.md": api()}
    return {DOCS / name: "\n\n".join(filter(None, text)) + "\n" for name, text in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
