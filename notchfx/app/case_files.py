"""Reading a case, and turning whatever is wrong with it into one line."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from notchfx.app.case import Case
from notchfx.app.text_files import read_text
from notchfx.errors import InputError
from notchfx.umat.library import Material
from notchfx.values import BadKeyError, Value

#: Pydantic's error types in a user's words; the fields come from the error's context.
CURES = {
    "greater_than": "make it greater than {gt:g}",
    "greater_than_equal": "make it at least {ge:g}",
    "less_than": "make it less than {lt:g}",
    "less_than_equal": "make it at most {le:g}",
    "finite_number": "give a finite number",
    "float_type": "give a number, with no quotes or units",
    "int_type": "give a whole number, with no quotes or decimal point",
    "tuple_type": "give a list, such as [1.0, 2.0]",
    "too_short": "give at least one value",
    "model_type": "give a table of keys",
    "string_type": "give a name in quotes",
    "path_type": "give a file name in quotes",
    "literal_error": "use {expected}",
}


def load_case(source: str | os.PathLike[str] | Mapping[str, Any]) -> Case:
    """Read and check a TOML case file, or a mapping of the same shape.

    A history file is found relative to the case file, or for a mapping to the working directory.
    """
    if isinstance(source, Mapping):
        data, folder = dict(source), Path()
    else:
        path = Path(source)
        try:
            data, folder = tomllib.loads(read_text(path)), path.parent
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: is not valid TOML; mend this: {error}") from None
    case = _validated(Case, data)
    case.check_geometry()
    if case.load and case.load.history:
        history = (folder / case.load.history.expanduser()).absolute()
        if not history.is_file():
            raise InputError(f"load.history: there is no file {history}; check the path")
        case = case.model_copy(update={"load": case.load.model_copy(update={"history": history})})
    return case


def material(name: str | None = None, **constants: Any) -> Material:
    """A material from the keys of a case's [material] table; `.law` is its law."""
    return _validated(Material, constants if name is None else {"name": name, **constants})


def _validated[V: Value](kind: type[V], data: dict[str, Any]) -> V:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise InputError(_one_line(error.errors()[0])) from None


def _one_line(error: ErrorDetails) -> str:
    location, context = list(error["loc"]), error.get("ctx", {})
    if isinstance(cause := context.get("error"), BadKeyError):
        location.append(cause.key)
        problem = cause.problem
    elif cause is not None:
        problem = str(cause)
    elif error["type"] == "missing":
        problem = "missing; add it"
    else:
        cure = CURES[error["type"]].format(**context) if error["type"] in CURES else error["msg"]
        problem = f"{error['input']!r:.60} is not allowed; {cure}"
    key = "".join(
        f", value {part + 1}" if isinstance(part, int) else f".{part}" for part in location
    )
    return f"{key.removeprefix('.')}: {problem}"
