"""Options from a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from flowplan.errors import FlowplanError, did_you_mean
from flowplan.model.options import Options
from flowplan.model.parsers import area_items, is_area_code, parse_columns
from flowplan.model.presets import BY_MASS, overridden
from flowplan.readers.fingerprints import Fingerprint, noted, recording

_PATHS = {"flights", "aircraft", "airports", "alliances", "wake", "out", "store"}
_PATHS |= {"wind", "delays", "updates", "tls_ca_file", "tls_cert", "tls_key"}
_NOT_PATHS = ("-", "example", "typical", "none", BY_MASS)
_LISTS = {"flights", "example"}


class AppliedConfig(str):
    """The path of a file whose options are already among those given, for a plan's provenance."""

    fingerprint: Fingerprint

    def __str__(self) -> str:
        return self  # so that it is still one once options are parsed


def with_config(given: Mapping[str, Any], wanted: list[str] | None = None) -> dict[str, Any]:
    """The options given, over the `wanted` ones of the file that their `config` names."""
    given = {name: value for name, value in given.items() if value is not None}
    if isinstance(path := given.get("config"), AppliedConfig | None):
        return given
    del given["config"]
    with recording() as seen:
        filed = _read(Path(path))
    if wanted and "date" not in wanted:  # these are for the flight list, which is not read
        filed = {
            n: value for n, value in filed.items() if n not in ("times", "date_order", "strict")
        }
    if wanted and "column" in filed:
        from flowplan.readers.choices import without_others  # pandas is slow to import

        with suppress(ValueError):  # the option's own parser explains
            kinds = [*wanted, *["flights"] * ("date" in wanted)]
            filed["column"] = dict(without_others(parse_columns(filed["column"]), kinds))
    kept = set(wanted or filed) - (_LISTS if _LISTS & given.keys() else set())
    options = overridden({name: value for name, value in filed.items() if name in kept}, given)
    if not wanted or {"flights", "updates"}.intersection(wanted):  # these make a plan
        options["config"] = AppliedConfig(os.fspath(path))
        (options["config"].fingerprint,) = seen.values()
    return options


def _read(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(noted(str(path), path.read_bytes()).decode("utf-8-sig"))
    except OSError as error:
        raise FlowplanError(f"Cannot read {path}: {error.strerror}. Check --config.") from None
    except ValueError as error:
        raise FlowplanError(f"{path} is not TOML in UTF-8: {error}.") from None
    scenarios = document.pop("scenario", None)
    options = _options_in(document, path)
    if isinstance(scenarios, list) and all(isinstance(table, dict) for table in scenarios):
        scenarios = [
            {key: table.pop(key) for key in table.keys() & {"name"}} | _options_in(table, path)
            for table in scenarios
        ]
    return options if scenarios is None else options | {"scenario": scenarios}


def _options_in(document: dict[str, Any], path: Path) -> dict[str, Any]:
    for group in {option.metadata["group"] for option in fields(Options)}:
        if isinstance(document.get(group), dict):  # a section named as in --help
            document |= document.pop(group)

    known = {option.name.rstrip("_"): option.name for option in fields(Options)}
    known = known | {"flights": "flights", "example": "example"}
    del known["config"]
    options = {}
    for key, value in document.items():
        if (name := known.get(key.replace("-", "_"))) is None:
            hint = did_you_mean(
                key, (word.replace("_", "-") if "-" in key else word for word in known)
            )
            raise FlowplanError(f"{path}: there is no option {key}.{hint}")
        if name in ("avoid", "zone"):
            value = _areas_beside(path, value)
        options[name] = _beside(path, value) if name in _PATHS else value
    return options


def _areas_beside(config: Path, value: Any) -> Any:
    """Codes stay as they are. Text becomes a list, since the folder's name may hold a comma."""
    if isinstance(value, list):
        is_nested = any(isinstance(item, list) for item in value)
        found = [_areas_beside(config, item) for item in value]
        return found if is_nested else [item for each in found for item in area_items(each)]
    if not isinstance(value, str):
        return value
    items = [value] if os.path.isfile(_beside(config, value)) else area_items(value)  # noqa: PTH113 (Path raises for a long name)
    return [item if is_area_code(item) else _beside(config, item) for item in items]


def _beside(config: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(config, item) for item in value]
    is_path = isinstance(value, str) and "://" not in value and value not in _NOT_PATHS
    return str(config.parent / Path(value).expanduser()) if is_path else value
