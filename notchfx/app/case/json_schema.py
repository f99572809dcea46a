"""The JSON Schema of a case file, with each key described by the docstring under its field.

It knows the keys, their types and their limits. Which keys go together is for `load_case`.
"""

import ast
import inspect
import json
import re
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core import PydanticOmit

from notchfx.app.case.fit_keys import RecordKeys
from notchfx.app.case.history_keys import RepeatedHistory
from notchfx.app.case.schema import Case
from notchfx.app.case.unit_stress_keys import UnitStress
from notchfx.app.io.array_tables import ArrayTable
from notchfx.app.io.histories.columns import ColumnKeys
from notchfx.meshing.geometry.profiles import PROFILES
from notchfx.meshing.kinds import KINDS
from notchfx.solver.loads import Wave
from notchfx.umat.library import LAWS, Material, library

type Schema = dict[str, Any]

#: A bare value stands for a table with only this key.
BARE: dict[type, str] = {
    Wave: "mean",
    ColumnKeys: "name",
    UnitStress: "file",
    RepeatedHistory: "file",
    RecordKeys: "file",
}
DEFINED = "#/$defs/"
FILE = {"type": "string", "format": "path"}
STORED = (
    "A TOML file with a `[{}]` table, such as `fit` writes. Keys given beside it replace the "
    "file's."
)
YIELD_STRESS = {
    "type": "number",
    "exclusiveMinimum": 0,
    "description": "In the place of `k`: the yield stress in tension, sqrt(3) k, in MPa.",
}
MODEL = (
    "In the place of a name: a [law](materials.md#the-laws), whose constants follow. Beside a "
    "name, it is another law for the library's constants."
)


@cache
def descriptions(kind: type) -> dict[str, str]:
    """By field. Pydantic can read these too, but would do so at every start of notchfx."""
    if kind is BaseModel or not issubclass(kind, BaseModel):
        return {}
    found = {k: v for base in reversed(kind.__bases__) for k, v in descriptions(base).items()}
    definition: Any = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    for field, after in pairwise(definition.body):
        match field, after:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def _one_or_more(array: Schema) -> Schema:
    """The list, or one of its items alone."""
    notes: Schema = {key: array.pop(key) for key in ("description", "default") if key in array}
    options = array.get("anyOf", [array])
    items = [option["items"] for option in options if "items" in option]
    return {"anyOf": [*(item for item in items if item not in options), *options], **notes}


class _CaseSchema(GenerateJsonSchema):
    """Adds the short forms that the validators take, and leaves out what TOML cannot hold."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        if found.get("default") in (None, {}, []) or isinstance(found["default"], dict):
            found.pop("default", None)
        return found

    def function_before_schema(self, schema: Any) -> Schema:
        found = super().function_before_schema(schema)
        is_listed = schema["function"]["function"].__name__ == "_as_list"
        return _one_or_more(found) if is_listed else found

    def is_instance_schema(self, schema: Any) -> Schema:
        if schema["cls"] is ArrayTable:
            raise PydanticOmit
        return super().is_instance_schema(schema)

    def model_schema(self, schema: Any) -> Schema:
        found, kind = super().model_schema(schema), schema["cls"]
        found.pop("description", None)
        keys = found["properties"]
        for key, text in descriptions(kind).items():
            keys[key] = keys[key] | {"description": text}
        for key in getattr(kind, "per_backstress", ()):
            keys[key] = _one_or_more(keys[key])
        if kind in BARE:
            bare = {
                k: v for k, v in keys[BARE[kind]].items() if k not in ("description", "default")
            }
            return {"anyOf": [bare, found]}
        return found


def _material(own: Schema, laws: dict[str, Schema]) -> Schema:
    """One flat table. Any constant may come from a name or a file, so none is required."""
    keys = {key: value for key, value in own["properties"].items() if key != "law"}
    keys = {
        "name": keys.pop("name") | {"examples": list(library())},
        "model": {"enum": list(laws), "description": MODEL},
        "file": FILE | {"description": STORED.format("material")},
        **keys,
    }
    meanings: dict[str, dict[str, Schema]] = {}
    for model, law in laws.items():
        constants = {key: value for key, value in law["properties"].items() if key != "model"}
        if hasattr(LAWS[model], "per_backstress"):
            constants["yield_stress"] = YIELD_STRESS
        for key, value in constants.items():
            known = meanings.setdefault(key, {})
            known.setdefault(repr(value), value | {"x-models": []})["x-models"].append(model)
    for key, known in meanings.items():
        texts = dict.fromkeys(meaning.get("description", "") for meaning in known.values())
        keys[key] = {"anyOf": list(known.values()), "description": " Or: ".join(texts)}
    return {"type": "object", "properties": keys, "additionalProperties": False}


def _inlined(node: Any, aliases: Schema) -> Any:
    if isinstance(node, list):
        return [_inlined(item, aliases) for item in node]
    if not isinstance(node, dict):
        return node
    if alias := aliases.get(node.get("$ref", "").removeprefix(DEFINED)):
        return _inlined(alias | {k: v for k, v in node.items() if k != "$ref"}, aliases)
    return {key: _inlined(value, aliases) for key, value in node.items()}


@cache
def described_schema() -> Schema:
    """With the descriptions' links, which lead to pages of the manual."""
    kinds = [Case, *KINDS.values(), *LAWS.values()]
    whole = models_json_schema([(k, "validation") for k in kinds], schema_generator=_CaseSchema)[1]
    # Only tables keep their names, since Pydantic's for a list of numbers is a line long.
    aliases = {
        name: own
        for name, own in whole["$defs"].items()
        if not any("properties" in form for form in own.get("anyOf", [own]))
    }
    tables = _inlined({k: v for k, v in whole["$defs"].items() if k not in aliases}, aliases)
    case: Schema = tables.pop("Case")
    case["properties"]["specimen"].pop("$ref")
    case["properties"]["specimen"]["anyOf"] = [
        {"$ref": DEFINED + k.__name__} for k in KINDS.values()
    ]
    laws = {model: tables.pop(law.__name__) for model, law in LAWS.items()}
    tables["Material"] = _material(tables[Material.__name__], laws)
    for abstract in ("SpecimenTable", "Law", "Hyperelastic"):
        del tables[abstract]
    tables["FatigueOptions"]["properties"]["file"] = FILE | {
        "description": STORED.format("fatigue")
    }
    tables["Notch"]["properties"]["profile"]["examples"] = list(PROFILES)
    del tables["Notch"]["required"]  # a profile may imply the radius
    for table, key in (("GroupLoad", "moment"), ("Load", "history")):
        keys = tables[table]["properties"]
        keys[key] = _one_or_more(keys[key])
    standard = {"$schema": _CaseSchema.schema_dialect}
    return standard | case | {"title": "A notchfx case", "$defs": dict(sorted(tables.items()))}


def without_links(text: str) -> str:
    return re.sub(r"\[([^][]+)\]\([^)]+\)", r"\1", text)


def json_schema() -> str:
    """As a file, for editors."""
    lines = json.dumps(described_schema(), indent=1).splitlines()
    return "\n".join(map(without_links, lines)) + "\n"
