"""calibrated.json: a reduced-order model, with the part and the material that it belongs to."""

import base64
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from notchfx.app.case.files import validated
from notchfx.app.case.identity import file_identity
from notchfx.app.case.schema import Case
from notchfx.approximations.reduced.model import ReducedModel, Size
from notchfx.meshing.own_part import OwnPart
from notchfx.meshing.part import ONLY_TIP
from notchfx.postproc.elastic_tip import ElasticTip, Kt, LigamentStress
from notchfx.runtime.errors import InputError
from notchfx.runtime.text_files import read_text
from notchfx.runtime.values import Floats
from notchfx.umat.library import OWN_KEYS

NAME, KIND, FORMAT_VERSION = "calibrated.json", "notchfx notch operator", 2
SECTIONS = ("specimen", "notch", "material")
#: The model's arrays, by their keys in the file.
ARRAYS = {
    "weights": "weights",
    "unit_strains": "unit_strains",
    "shapes": "modes",
    "unit_tip_strains": "unit_tip_strains",
    "tip_shapes": "tip_modes",
}


def write_model(model: ReducedModel, case: Case, path: Path) -> None:
    stored = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "case": _sections(case),
        "files": file_identity(case),
        "names": case.channels.names,
        "site": model.site,
        "kt": model.elastic.kt.model_dump(),
        "unit_stresses": model.elastic.unit_stresses,
        "ligament": getattr(model.elastic.net_section, "products", None),
        "channels": model.channels,
        "reach": model.reach,
        "is_plane_stress": model.is_plane_stress,
        **{key: getattr(model, name) for key, name in ARRAYS.items()},
        "shapes": _packed(model.modes, "<f4"),
        "sizes": [own._asdict() | {"mixes": _packed(own.mixes, "<f8")} for own in model.sizes],
        "trial_reaches": model.trial_reaches,
        "hot_spot_load": model.hot_spot_load,
    }
    path.write_text(json.dumps(stored, default=np.ndarray.tolist, allow_nan=False) + "\n", "utf-8")


def _packed(values: Floats, kind: str) -> dict[str, str]:
    """As numbers, the large arrays would take longer to read than a history takes to solve."""
    return {"dtype": kind, "base64": base64.b64encode(values.astype(kind).tobytes()).decode()}


def _unpacked(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    kind = {"<f4": "<f4", "<f8": "<f8"}[stored["dtype"]]
    return np.frombuffer(base64.b64decode(stored["base64"]), kind)


def read_model(path: Path, case: Case) -> tuple[ReducedModel, Case]:
    """And the case, with those of SECTIONS that it lacks taken from the file."""
    where = f"approximation.calibration: {path}"
    text = read_text(path)
    try:
        stored = json.loads(text)
        version = stored["format_version"] if stored["kind"] == KIND else None
        model = _model(stored) if version in (1, FORMAT_VERSION) else None
        sections = {
            name: dict(stored["case"][name])
            for name in SECTIONS
            if name == "specimen" or name in stored["case"]
        }
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{where} is not a whole {NAME}; calibrate again") from None
    if model is None:
        raise InputError(f"{where} has the format version {version}; upgrade notchfx")
    tips = sections["specimen"].get("tips")
    if tips and isinstance(case.specimen, OwnPart) and case.specimen.seeks_tips:
        found = validated(Case, {"specimen": case.specimen.model_dump() | {"tips": tips}})
        case = case.model_copy(update={"specimen": found.specimen})
    own = _sections(case)
    for name, table in own.items():
        theirs = sections.get(name, {})
        # The thickness of a plane specimen only turns forces into stresses.
        is_idle = table.get("state") != "3d" and not stored.get("files")
        for key in sorted(
            (table.keys() | theirs.keys()) - {*OWN_KEYS, "file", *["thickness"] * is_idle}
        ):
            if table.get(key) != theirs.get(key):
                raise InputError(
                    f"{where} is for another {name}.{key}, {theirs.get(key)!r:.60}; remove "
                    f"[{name}] to use the file's, or calibrate again"
                )
    lacking = validated(Case, {name: table for name, table in sections.items() if name not in own})
    case = case.model_copy(update={name: getattr(lacking, name) for name in sections.keys() - own})
    names = list(case.channels.names)
    # A deck that gives the material or the load must be the one that was calibrated.
    is_read = "specimen" in own or not (case.material and case.load)
    if is_read and (file_identity(case), names) != (
        stored.get("files", {}),
        stored.get("names", names),
    ):
        raise InputError(f"{where} is for another mesh file, or order of loads; calibrate again")
    net_section = case.geometry().net_section or model.elastic.net_section
    return replace(model, elastic=replace(model.elastic, net_section=net_section)), case


def _sections(case: Case) -> dict[str, Any]:
    return case.model_dump(mode="json", include=set(SECTIONS), exclude_none=True)


def _model(stored: dict[str, Any]) -> ReducedModel:
    """Version 1 may have no names, site, unit stresses, ligament or sizes."""
    points, modes, loads = (len(stored[key]) for key in ("weights", "tip_shapes", "unit_strains"))

    def array(key: str, *size: int, within: dict[str, Any] = stored) -> Floats:
        return np.asarray_chkfinite(_unpacked(within[key]), float).reshape(size)

    def smaller(own: dict[str, Any]) -> Size:
        chosen, mixes = array("points", -1, within=own), array("mixes", -1, modes, within=own)
        if not np.isin(chosen, np.arange(points)).all():
            raise ValueError
        shapes = {"weights": chosen.shape, "tip_modes": (len(mixes), 3), "errors": reaches.shape}
        found = {key: array(key, *shape, within=own) for key, shape in shapes.items()}
        return Size(points=chosen.astype(int), mixes=mixes, **found)

    elastic = ElasticTip.given(Kt.model_validate(stored["kt"]), None)
    if "unit_stresses" in stored:
        ligament = LigamentStress(array("ligament", loads, loads)) if stored["ligament"] else None
        elastic = ElasticTip(elastic.kt, array("unit_stresses", loads, 3), ligament)
    shapes = (points,), (loads, points, 6), (modes, points, 6), (loads, 3), (modes, 3)
    arrays = {ARRAYS[key]: array(key, *shape) for key, shape in zip(ARRAYS, shapes, strict=True)}
    reaches = np.asarray_chkfinite(stored.get("trial_reaches", []), float).ravel()
    sizes = tuple(map(smaller, stored.get("sizes", [])))
    if any((x <= 0).any() for x in (arrays["weights"], reaches, *(own.weights for own in sizes))):
        raise ValueError
    return ReducedModel(
        str(stored.get("site", ONLY_TIP)),
        elastic,
        tuple(stored["channels"]),
        float(stored["reach"]),
        bool(stored["is_plane_stress"]),
        **arrays,
        sizes=sizes,
        trial_reaches=reaches,
        hot_spot_load=array("hot_spot_load", loads) if stored.get("hot_spot_load") else None,
    )
