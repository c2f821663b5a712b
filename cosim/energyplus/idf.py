"""An input data file (IDF) as a list of objects, which can be changed and written again."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.files import change_stamp

_FILE_FIELDS = {"schedule:file": 3, "schedule:file:shading": 1, "construction:windowdatafile": 2}
_EXPANDED = ("hvactemplate:", "groundheattransfer:")


@dataclass(frozen=True)
class IdfObject:
    """`fields[0]` is its class. `labels` has the name that the file's comment gives each field."""

    fields: tuple[str, ...]
    labels: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return self.fields[0].lower()

    def __getitem__(self, number: int) -> str:
        return self.fields[number] if number < len(self.fields) else ""

    def with_field(self, number: int, value: str) -> "IdfObject":
        fields = [*self.fields, *[""] * (number + 1 - len(self.fields))]
        fields[number] = value
        return replace(self, fields=tuple(fields))


@dataclass(frozen=True)
class Idf:
    """The objects of the file `path`, as `read_idf` returns them."""

    path: Path
    objects: tuple[IdfObject, ...]

    def of(self, *kinds: str) -> list[IdfObject]:
        """Return the objects of these classes, such as "Zone". Case does not matter."""
        wanted = {kind.lower() for kind in kinds}
        return [each for each in self.objects if each.kind in wanted]

    def named(self, kind: str, name: str) -> IdfObject | None:
        """Return the object of a class that has this name, if there is one."""
        return next((each for each in self.of(kind) if each[1].lower() == name.lower()), None)

    @property
    def files(self) -> list[Path]:
        """The other files that it reads, such as those of its schedules, if they exist."""
        named = [Path(each[_FILE_FIELDS[each.kind]]) for each in self.of(*_FILE_FIELDS)]
        return [file for file in dict.fromkeys(named) if file.is_file()]

    @property
    def timestep(self) -> int:
        """The seconds of a zone time step."""
        stated = next((each[1] for each in self.of("Timestep")), "") or "4"
        if not re.fullmatch(r"[1-9]\d*(\.0*)?", stated) or 60 % int(float(stated)):
            raise InputError(f"{self.path}: its Timestep must divide 60, and is {stated}.")
        return 3600 // int(float(stated))

    def changed(self, values: Mapping[str, object]) -> "Idf":
        """Return it with other values in some fields.

        Args:
            values: by "class/name/field". The name `*` means every object of the class. The field
                is its number, from 1, or the name in the file's comment.

        Example:
            idf.changed({"Lights/*/Watts per Floor Area": 8, "Building/*/2": 90})
        """
        objects = list(self.objects)
        for address, value in values.items():
            if re.search(r"[,;!\r\n]", str(value)):
                raise InputError(f"'{address}': a field cannot hold , ; ! or a line break.")
            for place, number in self._find(address):
                objects[place] = objects[place].with_field(number, str(value))
        return Idf(self.path, tuple(objects))

    def _find(self, address: str) -> Iterator[tuple[int, int]]:
        """Yield the place of each object that is meant, and the number of the field."""
        kind, _, rest = address.partition("/")
        if "/" not in rest:
            raise InputError(f"write '{address}' as class/name/field, such as Building/*/2.")
        if not self.of(kind):
            hint = suggest(kind, sorted({each.fields[0] for each in self.objects}))
            raise InputError(f"{self.path.name} has no object of the class '{kind}'. {hint}")
        names = ["*", *(each[1] for each in self.of(kind))]
        # Both a name and a label may hold a slash.
        fitting = [name for name in names if rest.lower().startswith(f"{name.lower()}/")]
        if not fitting:
            name = rest.partition("/")[0]
            raise InputError(f"{self.path.name} has no {kind} '{name}'. {suggest(name, names)}")
        name = max(fitting, key=len)
        for place, each in enumerate(self.objects):
            if each.kind == kind.lower() and name in ("*", each[1]):
                yield place, _field_number(each, rest[len(name) + 1 :])

    def text(self) -> str:
        """Return it as EnergyPlus reads it, an object a line."""
        return "".join(",".join(each.fields) + ";\n" for each in self.objects)


def _field_number(owner: IdfObject, field: str) -> int:
    if field.isdecimal() and 0 < int(field) <= len(owner.fields) + 100:
        return int(field)
    labels = [label.lower() for label in owner.labels]
    if not field or field.lower() not in labels:
        hint = suggest(field, filter(None, owner.labels))
        raise InputError(
            f"no comment of {owner[0]} '{owner[1]}' names a field '{field}'. {hint}"
            " A field's number, from 1, works too."
        )
    return labels.index(field.lower())


def read_idf(path: str | Path) -> Idf:
    """Read an IDF. The files that it names get absolute paths, so that a copy finds them."""
    file = Path(path).resolve()
    return _read(file, change_stamp(file))


@lru_cache(maxsize=8)
def _read(path: Path, stamp: tuple[int, ...]) -> Idf:
    text = _decoded(path.read_bytes())
    if text.lstrip().startswith("{"):
        raise InputError(
            f"{path} is epJSON. Make an IDF of it with EnergyPlus's ConvertInputFormat."
        )
    objects = []
    for each in _objects(text, path):
        if each.kind.startswith(_EXPANDED):
            raise InputError(
                f"{path} has a {each[0]}. Expand it with EnergyPlus's ExpandObjects, and give the"
                " expanded.idf that this writes."
            )
        number = _FILE_FIELDS.get(each.kind)
        if number and each[number]:
            each = each.with_field(number, str(path.parent / each[number].replace("\\", "/")))
        objects.append(each)
    idf = Idf(path, tuple(objects))
    if not idf.of("Zone"):
        raise InputError(f"{path} has no Zone, so it is not the IDF of a building.")
    return idf


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _objects(text: str, path: Path) -> Iterator[IdfObject]:
    fields: list[str] = []
    labels: list[str] = []
    pending, begun = "", 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text.rstrip("\x1a")), 1):
        code, _, comment = line.partition("!")
        *closed, rest = re.split(r"([,;])", code)
        is_label = len(closed) == 2 and comment.startswith("-")
        label = re.sub(r"\{.*", "", comment[1:]).strip() if is_label else ""
        if not fields and not pending.strip():
            begun = number
        for value, mark in zip(closed[::2], closed[1::2], strict=True):
            fields.append((pending + value).strip())
            labels.append(label)
            pending = ""
            if mark == ";":
                yield IdfObject(tuple(fields), tuple(labels))
                fields, labels = [], []
        pending += rest
    if fields or pending.strip():
        raise InputError(f"{path}, line {begun}: this object has no semicolon at its end. Add one.")
