"""Reads a config against its schema. Every scalar is read as text, and the schema alone says what it becomes.

YAML's own guesses would take 5e5 for text, a law named `no` for False and the second of two equal keys in silence.
"""

import codecs
import difflib
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from gerber_shiu import checks

_MOST_BYTES = 20_000_000
_MOST_VALUES = 2_000_000
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)

Schema = dict[str, Any]


def read_yaml(path: Path) -> dict[str, Any]:
    """Mappings, lists and text."""
    if not path.is_file():
        raise ValueError("no such file")
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"a config may have at most {_MOST_BYTES:,} bytes")
    raw = path.read_bytes()
    try:
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in raw:
            raise UnicodeError
        root = yaml.compose(raw.decode("utf-8-sig"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except UnicodeError:
        raise ValueError("the file is not UTF-8, the only encoding that Snakemake reads; save it as UTF-8") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}: " if mark else ""
        raise ValueError(f"{where}not valid YAML: {getattr(error, 'problem', error)}") from None
    if not isinstance(root, yaml.MappingNode):
        raise ValueError("a config is a set of `key: value` lines, and this file has none")
    return _unwrap(root, budget=[_MOST_VALUES], depth=0)


def _unwrap(node: yaml.Node, budget: list[int], depth: int) -> Any:
    budget[0] -= 1
    if budget[0] < 0 or depth > 20:
        raise ValueError(f"line {node.start_mark.line + 1}: the config is too large or too deeply nested")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_unwrap(item, budget, depth + 1) for item in node.value]
    own: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key, item in node.value:
        line, value = key.start_mark.line + 1, _unwrap(item, budget, depth + 1)
        if not isinstance(key, yaml.ScalarNode):
            raise ValueError(f"line {line}: a key must be plain text; put it in quotes")
        if key.tag.endswith(":merge") and isinstance(value, dict):
            inherited |= value
        elif key.value in own:
            raise ValueError(f"line {line}: the key {key.value!r} is a duplicate; give it once")
        else:
            own[key.value] = value
    return inherited | own


def conform(value: Any, schema: Schema, key: str = "") -> Any:
    """The value in the schema's types. A single value where a list is allowed becomes a list of one."""
    kind = schema.get("type", "string")
    if value is None:
        raise ValueError(f"{key} has no value")
    if kind == "object":
        return _mapping(value, schema, key)
    if "array" in kind:
        return _list(value if isinstance(value, list) or kind == "array" else [value], schema, key)
    if isinstance(value, list | dict):
        raise ValueError(f"{key} must be one value, not a {'list' if isinstance(value, list) else 'mapping'}")
    if kind != "string":
        return _number(value, schema, key)
    if "enum" in schema:
        choice = re.sub(r"[\s_-]+", "", str(value).lower())
        known = {name.replace("_", ""): name for name in schema["enum"]}
        if choice not in known:
            raise ValueError(
                f"{key} must be one of {', '.join(schema['enum'])}, not {value!r}{_nearest(choice, schema['enum'])}"
            )
        return known[choice]
    if not 0 < len(str(value).strip()) <= schema.get("maxLength", 4096):
        raise ValueError(f"{key} must have from 1 to {schema.get('maxLength', 4096)} characters")
    return str(value)


def _mapping(value: Any, schema: Schema, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{key} must be a mapping of `key: value` pairs, not {str(value)[:60]!r}")
    if len(value) > schema.get("maxProperties", 1000):
        raise ValueError(f"{key} has {len(value):,} entries; the limit is {schema.get('maxProperties', 1000):,}")
    known, prefix = schema.get("properties", {}), f"{key}." if key else ""
    result = {}
    for name, item in value.items():
        item_schema = known.get(name) or schema.get("additionalProperties")
        if not item_schema:
            hint = _nearest(str(name), list(known)) or f"; the keys here are {', '.join(known)}"
            if "law" in known and name in ("mu", "mean", "meanlog", "sdlog"):
                hint = "; laws take shape and scale, which for the lognormal are sdlog and exp(meanlog)"
            raise ValueError(f"{prefix}{name} is an unknown key{hint}")
        result[str(name)] = conform(item, item_schema, f"{prefix}{name}")
    for name in schema.get("required", []):
        if name not in result:
            raise ValueError(f"{prefix}{name} is missing")
    return result


def _list(value: Any, schema: Schema, key: str) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise ValueError(f"{key} must be a list of at least one value, not {str(value)[:60]!r}")
    if len(value) > schema.get("maxItems", 1000):
        raise ValueError(f"{key} has {len(value):,} values; the limit is {schema.get('maxItems', 1000):,}")
    result = [conform(item, schema["items"], key) for item in value]
    if schema.get("uniqueItems") and len(set(result)) < len(result):
        raise ValueError(f"{key} gives a value twice: {result}")
    return result


def _number(value: Any, schema: Schema, key: str) -> float | int:
    text = str(value).strip()
    # [500,000] is a list of 500 and 000, and 010 is 8 to YAML.
    if not _NUMBER.fullmatch(text) or re.match(r"[+-]?0\d", text):
        separator = "," in text or text[:1] == "0" or " " in text
        hint = "; write it with a decimal point and no thousands separator or leading 0" if separator else ""
        hint = "; write 5% as 0.05" if "%" in text else hint
        raise ValueError(f"{key} must be a number, not {text!r}{hint}")
    number = checks.number(key, float(text), least=schema.get("minimum"), above=schema.get("exclusiveMinimum"))
    if number > schema.get("maximum", number):
        raise ValueError(f"{key} must be at most {schema['maximum']:,}, not {text}")
    if number >= schema.get("exclusiveMaximum", float("inf")):
        raise ValueError(f"{key} must be less than {schema['exclusiveMaximum']:g}, not {text}")
    if schema["type"] == "number":
        return number + 0.0  # -0 is 0
    if number % schema.get("multipleOf", 1):
        what = f"a multiple of {schema['multipleOf']:,}" if "multipleOf" in schema else "a whole number"
        raise ValueError(f"{key} must be {what}, not {text}")
    return int(Decimal(text))


def _nearest(name: str, known: list[str]) -> str:
    symbols = {"lambda": "claim_rate", "mu": "premium", "u": "x", "capital": "x", "safety_loading": "loading"}
    by_case = {choice.lower(): choice for choice in known}
    matches = difflib.get_close_matches(symbols.get(name.lower(), name.lower()), by_case, n=1)
    return f"; did you mean {by_case[matches[0]]!r}?" if matches else ""
