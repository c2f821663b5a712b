"""Running pydantic on a part of a document, and wording its findings for the file's author."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from cosim.errors import InputError, suggest
from cosim.scenario.document import Document, Key

Model = TypeVar("Model", bound=BaseModel)


class Unusable(InputError):
    """The source has a mistake of its own, which is reported where it stands."""


def validate(
    model: type[Model],
    data: Any,
    document: Document,
    key: Key,
    context: Any = None,
    siblings: Iterable[str] = (),
) -> tuple[Model | None, set[str]]:
    """Validate `data`, reporting each mistake. Return the model and the keys that were wrong.

    After a mistake the model is built from the sound keys if that is possible, so that checking can
    go on.
    """
    _check_nulls(model, data, document, key, siblings)
    try:
        return model.model_validate(data, context=context), set()
    except ValidationError as error:
        details = error.errors()
    for detail in details:
        document.report((*key, *_written_key(data, detail)), _message(model, detail, siblings))
    wrong = {str(detail["loc"][0]) for detail in details if detail["loc"]}
    if not isinstance(data, dict):
        return None, wrong
    try:
        return (
            model.model_validate(
                {k: v for k, v in data.items() if k not in wrong}, context=context
            ),
            wrong,
        )
    except ValidationError:
        return None, wrong


def _check_nulls(
    model: type[BaseModel], data: Any, document: Document, key: Key, siblings: Iterable[str]
) -> None:
    """Refuse a null for a key that does not exist, and put back one that differs in meaning from no
    key at all.
    """
    for null in document.nulls:
        if null[: len(key)] != key or len(null) == len(key):
            continue
        *path, name = null[len(key) :]
        section, fields = data, _fields([model])
        for part in path:
            if not isinstance(section, dict) or part not in section or part not in fields:
                break
            section, fields = section[part], _fields(models_in(fields[str(part)].annotation))
        else:
            known = [*fields, *(() if path else siblings)]
            if fields and name not in known:
                document.report(null, f"unknown key. {suggest(name, known)}")
            elif name in fields and _null_differs_from_default(fields[str(name)]):
                section[name] = None


def _fields(models: Iterable[type[BaseModel]]) -> dict[str, FieldInfo]:
    return {
        info.alias or name: info for model in models for name, info in model.model_fields.items()
    }


def _null_differs_from_default(info: FieldInfo) -> bool:
    return (
        type(None) in get_args(info.annotation)
        and info.default is not None
        and not info.is_required()
    )


def _written_key(data: Any, detail: ErrorDetails) -> Key:
    """Return the error's location without the names of union members, which the file does
    not hold.
    """
    key = []
    for part in detail["loc"]:
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            key.append(part)
            data = data[part]  # type: ignore[index]
    return (*key, "type") if detail["type"] == "union_tag_invalid" else tuple(key)


def _message(model: type[BaseModel], detail: ErrorDetails, siblings: Iterable[str]) -> str:
    kind, context, location = detail["type"], detail.get("ctx", {}), detail["loc"]
    if kind == "extra_forbidden":
        known = [*_keys_at(model, location[:-1]), *(siblings if len(location) == 1 else ())]
        return f"unknown key. {suggest(location[-1], known)}"
    if kind == "missing":
        return f"the key '{location[-1]}' is missing. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error" and location == ("version",):
        return (
            f"this cosim reads version 1, not {detail['input']!r}. Write `version: 1`, or upgrade"
            " cosim."
        )
    if kind in ("union_tag_invalid", "literal_error"):
        own = " Or name a controller's file, such as night.py." if location == ("control",) else ""
        options = (
            str(context.get("expected_tags") or context["expected"])
            .replace(" or ", ", ")
            .split(", ")
        )
        given = context.get("tag", detail["input"])
        if location[:1] == ("forecast",) and location[-1] == "a word":
            own = " Or write {error: 1.3 K}, {average: 7d} or {file: forecasts.csv}."
        return (
            f"'{given}' is not known here."
            f" {suggest(given, [option.strip(chr(39)) for option in options])}{own}"
        )
    if kind == "union_tag_not_found":
        if isinstance(detail["input"], str):
            return f"write it as {{type: {detail['input']}}}."
        return f"the key {context['discriminator']} is missing. Add it."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"expected keys and values, like {{key: value}}, not {detail['input']!r}."
    if kind == "list_type":
        return "expected a list. Put it in [square brackets]."
    if kind == "too_short":
        return f"list at least {context['min_length']}."
    return f"{detail['msg'].replace('Input should', 'must')}, not {str(detail['input'])[:60]!r}."


def _keys_at(model: type[BaseModel], location: Key) -> list[str]:
    models = [model]
    for part in location:
        tagged = [
            m
            for m in models
            if "type" in m.model_fields and part in get_args(m.model_fields["type"].annotation)
        ]
        inner = [
            n
            for m in models
            if part in m.model_fields
            for n in models_in(m.model_fields[str(part)].annotation)
        ]
        models = tagged or inner or models
    return list(
        dict.fromkeys(info.alias or name for m in models for name, info in m.model_fields.items())
    )


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the pydantic models that an annotation mentions."""
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
