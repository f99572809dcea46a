"""Materials: a law with its cyclic curve and its origin, by name or from constants."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any

from pydantic import Field, SerializeAsAny, model_serializer, model_validator

from notchfx.errors import InputError
from notchfx.umat.hyperelastic import ArrudaBoyce, Hyperelastic, MooneyRivlin, NeoHooke
from notchfx.umat.jiang_sehitoglu import JiangSehitoglu
from notchfx.umat.law import Elastic, Law
from notchfx.umat.power_law import PowerLaw
from notchfx.values import BadKeyError, Number, Positive, Value, suggest

LAWS: dict[str, type[Law | Hyperelastic]] = {
    "elastic": Elastic,
    "jiang-sehitoglu": JiangSehitoglu,
    "power-law": PowerLaw,
    "neo-hooke": NeoHooke,
    "mooney-rivlin": MooneyRivlin,
    "arruda-boyce": ArrudaBoyce,
}


class LibraryEntry(Value):
    """One data file. `assumed` lists the constants that its sources do not give."""

    description: str
    origin: str
    assumed: tuple[str, ...]
    material: dict[str, Any]


@cache
def library() -> dict[str, LibraryEntry]:
    """Every material that ships with the package, by name."""
    paths = sorted((files("notchfx.umat") / "materials").iterdir(), key=lambda path: path.name)
    return {
        path.name.removesuffix(".toml"): LibraryEntry(**tomllib.loads(path.read_text("utf-8")))
        for path in paths
        if path.name.endswith(".toml")
    }


def library_name(name: object) -> str:
    """The library's own spelling of a name given in any letter case."""
    wanted = str(name).strip().lower()
    for known in library():
        if known.lower() == wanted:
            return known
    sets = [known for known in library() if known.lower().startswith(f"{wanted}-")]
    cure = "choose " + " or ".join(sets) if sets else suggest(wanted, library())
    raise BadKeyError("name", f"{str(name)!r} is not in the library; {cure}")


class Material(Value):
    """A law, and the Ramberg-Osgood constants K' and n' of the cyclic curve where known.

    It is made from, and written as, one flat table: a library `name`, or a `model` with its
    constants. A constant given beside a name replaces the library's.
    """

    name: str | None = None
    law: SerializeAsAny[Law | Hyperelastic]
    K_prime: Positive | None = None
    n_prime: Annotated[Number, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_flat_table(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        table = dict(data)
        if "name" in table:
            name = library_name(table["name"])
            stored = dict(library()[name].material)
            if table.get("model", stored["model"]) != stored["model"]:
                raise BadKeyError("model", f"{name} is {stored['model']}; remove model or name")
            table = {**stored, **table, "name": name}
        own = {key: table.pop(key) for key in ("name", "K_prime", "n_prime") if key in table}
        law = LAWS.get(str(table.get("model")))
        keys = ["name", "K_prime", "n_prime", *(law or JiangSehitoglu).model_fields]
        if "model" in table and law is None:
            raise BadKeyError("model", f"unknown model; {suggest(str(table['model']), LAWS)}")
        for key in table:
            if key not in keys:
                raise BadKeyError(key, f"unknown key; {suggest(key, keys)}")
        if law is None:
            raise BadKeyError("name", 'missing; give a library name such as "S460N", or a model')
        return {**own, "law": law.model_validate(table)}

    @model_serializer
    def _to_flat_table(self) -> dict[str, Any]:
        constants = self.law.model_dump()
        table = {"name": self.name, **{key: constants.get(key) for key in ("E", "nu", "model")}}
        table |= constants
        table |= {"K_prime": self.K_prime, "n_prime": self.n_prime}
        return {key: value for key, value in table.items() if value is not None}

    @property
    def small_strain_law(self) -> Law:
        if not isinstance(self.law, Law):
            raise InputError(
                "material.model: is hyperelastic, and the notch rules hold in small strain only; "
                "use `notchfx run`"
            )
        return self.law

    @property
    def entry(self) -> LibraryEntry | None:
        return library()[self.name] if self.name else None

    @property
    def changed_constants(self) -> list[str]:
        """The constants that differ from the library's."""
        if self.name is None:
            return []
        stored = Material.model_validate({"name": self.name}).model_dump()
        return [key for key, value in self.model_dump().items() if stored.get(key) != value]
