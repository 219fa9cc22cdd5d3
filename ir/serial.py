"""A graph as JSON values, and back. SPEC.md describes the format."""

import base64
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from itmoc.ir.declarations.base import Declaration, is_count, name_of, params_of, values_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import ENVELOPES, Envelope
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import (
    NODES,
    NOTE,
    Node,
    NoteTable,
)
from itmoc.ir.sample import Sample
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.wording import quote

VERSION = 1

SampleLoader = Callable[[str, str], Sample]
"""Loads a sample, given its absolute path and the path that the score wrote."""


def encode(graph: Graph) -> dict[str, Any]:
    header = {"rate": graph.rate, "frames": graph.frames, "channels": graph.channels}
    nodes = [
        {"id": index, "kind": type(node).__name__.lower()}
        | {field.name: _encode(getattr(node, field.name)) for field in attrs.fields(type(node))}
        for index, node in enumerate(graph.nodes)
    ]
    return {"version": VERSION, **header, "nodes": nodes}


def _encode(value: Any) -> Any:
    match value:
        case Declaration():
            keys = {spec.name: _encode(item) for spec, item in values_of(value)}
            return {"type": name_of(value), **keys}
        case Sample(path=None):
            data = base64.b64encode(value.data.astype("<f4").tobytes()).decode()
            return {"rate": value.rate, "data": data}
        case Sample():
            return {"path": value.path, "written": value.written}
        case np.ndarray():
            return value.tolist()
    return value


def decode(value: Any, catalogue: Catalogue, load: SampleLoader) -> Graph:
    """Checks shapes and types only. Meaning is the verifier's job."""
    version = value.get("version") if isinstance(value, dict) else None
    if type(version) is not int:
        raise _invalid("this is not an itmoc graph: it has no whole-number `version`")
    if version != VERSION:
        raise failure(
            "unsupported-version",
            f"this graph has format version {version}, and this itmoc reads version {VERSION}",
            "upgrade itmoc, or compile the score again",
        )
    header = _object(value, "the graph", {"version", "rate", "frames", "nodes"}, {"channels"})
    decoder, nodes = _Decoder(catalogue, load), []
    for index, item in enumerate(_typed(header["nodes"], list, "`nodes`")):
        try:
            nodes.append(decoder.node(item, index))
        except CompileError as error:
            raise CompileError(
                d._replace(message=f"node {index}: {d.message}") for d in error.diagnostics
            ) from None
    return Graph(tuple(nodes), header["rate"], header["frames"], header.get("channels", 1))


class _Decoder:
    def __init__(self, catalogue: Catalogue, load: SampleLoader) -> None:
        self.load = load
        self.finders: dict[type, Callable[[str], type[Declaration] | None]] = {
            Wave: catalogue.waves.find,
            Effect: catalogue.effects.find,
            Envelope: ENVELOPES.get,
        }

    def node(self, value: Any, index: int) -> Node:
        name = _typed(_typed(value, dict, "a node").get("kind"), str, "`kind`")
        if name not in NODES:
            raise _invalid(f"no kind of node is named {quote(name)}")
        fields = attrs.fields_dict(NODES[name])
        required = {key for key, field in fields.items() if field.default is attrs.NOTHING}
        found = _object(value, f"a {name} node", required, {"id", "kind", *fields})
        if found.get("id", index) != index:
            raise _invalid("`id` must be the node's position in `nodes`")
        given = (key for key in fields if key in found)
        return NODES[name](**{key: self.field(found[key], key, fields[key].type) for key in given})

    def field(self, value: Any, key: str, annotation: Any) -> Any:
        """A node's field, read as the type that its class gives it."""
        if annotation in self.finders:
            return self.declaration(value, key, self.finders[annotation])
        if annotation is NoteTable:
            return _notes(value)
        if annotation == tuple[int, ...]:
            return tuple(_typed(value, list, f"`{key}`"))
        if annotation == int | None:
            return None if value is None else _typed(value, int, f"`{key}`")
        return _typed(value, annotation, f"`{key}`")

    def declaration(
        self, value: Any, role: str, find: Callable[[str], type[Declaration] | None]
    ) -> Declaration:
        name = _typed(_typed(value, dict, f"`{role}`").get("type"), str, f"the {role}'s `type`")
        kind = find(name)
        if kind is None:
            code = "unknown-effect" if role == "effect" else "unknown-type"
            raise failure(code, f"no {role} is named {quote(name)}", "does it need a `--plugin`?")
        specs = params_of(kind)
        required = {key for key, spec in specs.items() if spec.required}
        values = dict(_object(value, f"`{name}`", required, {"type", *specs}))
        del values["type"]
        for key, item in values.items():
            if specs[key].kind == "sample":
                values[key] = self.sample(item)
            elif isinstance(item, list):
                values[key] = tuple(item)
        return kind(**values)

    def sample(self, value: Any) -> Sample:
        if "path" in _typed(value, dict, "a sample"):
            found = _object(value, "a sample", {"path"}, {"written"})
            path = _typed(found["path"], str, "`path`")
            return self.load(path, _typed(found.get("written", path), str, "`written`"))
        found = _object(value, "a sample", {"rate", "data"}, set())
        encoded = _typed(found["data"], str, "`data`")
        try:
            data = np.frombuffer(base64.b64decode(encoded, validate=True), "<f4")
        except ValueError:
            raise _invalid("`data` must be float32 frames in base64") from None
        if not (len(data) and np.isfinite(data).all()):
            raise _invalid("`data` must hold at least one frame, and only finite values")
        if not (is_count(found["rate"]) and 0 < found["rate"] < 2**32):
            raise _invalid("a sample's `rate` must be a whole number above 0")
        return Sample(data, found["rate"])


def _invalid(message: str) -> CompileError:
    return failure("invalid-graph", message)


def _typed(value: Any, kind: type, what: str) -> Any:
    if kind is float and type(value) is int and abs(value) < 2**62:
        return float(value)
    if type(value) is not kind:
        noun = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}
        raise _invalid(f"{what} must be {noun.get(kind, 'a number')}")
    return value


def _object(value: Any, what: str, required: set[str], optional: set[str]) -> dict[str, Any]:
    found: dict[str, Any] = _typed(value, dict, what)
    if unknown := found.keys() - required - optional:
        raise _invalid(f"{what} takes no {quote(min(unknown))}")
    if missing := required - found.keys():
        raise _invalid(f"{what} has no `{min(missing)}`")
    return found


def _notes(value: Any) -> np.ndarray:
    for row in _typed(value, list, "`notes`"):
        if not (type(row) is list and len(row) == 4 and all(map(is_count, row[:3]))):
            raise _invalid("a note must be [start, length, tone, gain], the first three from 0 up")
        _typed(row[3], float, "a note's gain")
    return np.array([tuple(row) for row in value], NOTE)
