"""Converts a graph to JSON values, and back. SPEC.md describes the format.

Nodes and declarations are written field by field, and read by the types of their fields. A graph is
written in the oldest version that can hold it, so that older releases go on reading what they can.
"""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, get_args, get_origin

import attrs
import numpy as np

from itmoc.ir.curve import Curve, Movable
from itmoc.ir.declarations.base import Declaration, is_count, name_of, params_of, values_of
from itmoc.ir.declarations.catalogue import (
    BUILT_IN_WAVES,
    RESERVED_EFFECTS,
    RESERVED_WAVES,
    Catalogue,
    Names,
)
from itmoc.ir.declarations.effects import BUILT_IN_EFFECTS, Effect
from itmoc.ir.declarations.envelopes import ENVELOPES, Envelope
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.timbre import FILTERS, Timbre, VoiceFilter
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.graph import Graph, Tags
from itmoc.ir.nodes import (
    NODES,
    NOTE,
    ZONE_NOTE,
    Node,
    Zones,
)
from itmoc.ir.sample import FilePart, Sample
from itmoc.ir.shape import APPROACHES, Shape, Step
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.hints import advise, option
from itmoc.support.wording import choices, quote

VERSIONS = (1, 2, 3)
_PLUGIN = "plugin:"
"""The prefix of a plugin's name from version 2, where a bare name means what is built in."""
_PART_KINDS: tuple[Any, ...] = ("channel", "index")
_BUILT_IN = (*BUILT_IN_WAVES, *BUILT_IN_EFFECTS)
_NAMES_IN_VERSION_2 = ("gm", "soundfont", "sfz", "chorus", "compressor", "limiter")
_NEWER_FIELDS = ("motion", "timbre")
"""The fields of a source that older versions lack, and that are left out while they are empty."""

SampleLoader = Callable[[str, str, FilePart | None], Sample]
"""Loads a sample, given its absolute path, the path that the score wrote, and its part."""
_ROWS = {"voices": NOTE, "zones": ZONE_NOTE}


def encode(graph: Graph) -> dict[str, Any]:
    newer = {"start": graph.start, "loop": graph.loop, **graph.tags._asdict()}
    newer |= {"intro": graph.intro, "settling": graph.settling}
    newer = {key: value for key, value in newer.items() if value}
    encoder = _Encoder(
        max([3 if graph.intro else 2 if newer else 1, *map(_version_for, graph.nodes)])
    )
    nodes = [{"id": index, **encoder.node(node)} for index, node in enumerate(graph.nodes)]
    header = {"rate": graph.rate, "frames": graph.frames, "channels": graph.channels}
    table = {"samples": list(map(_sample_fields, encoder.samples))} if encoder.version > 1 else {}
    return {"version": encoder.version, **header, **newer, **table, "nodes": nodes}


def _version_for(value: Any) -> int:
    """Gives the oldest version of the format that can hold a node, or a value within one."""
    if isinstance(value, Node):
        return max(
            _version_of_class(value), *map(_version_for, attrs.astuple(value, recurse=False))
        )
    if isinstance(value, Declaration):
        given = values_of(value, defaults=False)
        return max([_version_of_class(value), *(max(s.since, _version_for(v)) for s, v in given)])
    return _version_of_class(value)


def _version_of_class(value: Any) -> int:
    if type(value) in _BUILT_IN and name_of(value) not in RESERVED_WAVES | RESERVED_EFFECTS:
        return 2 if name_of(value) in _NAMES_IN_VERSION_2 else 3
    if isinstance(value, Shape | Timbre):
        return 3
    return 2 if isinstance(value, Curve | Motion | Zones) else 1


class _Encoder:
    """Turns nodes into JSON values of one version, and numbers the samples that they hold."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.samples: dict[Sample, int] = {}

    def node(self, node: Node) -> dict[str, Any]:
        fields = attrs.asdict(node, recurse=False).items()
        encoded = {
            key: self.value(item) for key, item in fields if key not in _NEWER_FIELDS or item
        }
        return {"kind": type(node).__name__.lower(), **encoded}

    def value(self, value: Any) -> Any:
        match value:
            case Declaration():
                own = isinstance(value, Wave | Effect) and type(value) not in _BUILT_IN
                name = (_PLUGIN if own and self.version > 1 else "") + name_of(value)
                known = ((s, item) for s, item in values_of(value) if s.since <= self.version)
                return {"type": name} | {s.name: self.value(item) for s, item in known}
            case Shape():
                return {"steps": list(map(list, value.steps)), "repeat": value.repeat}
            case Curve():
                points = np.column_stack([value.frames, value.values]).tolist()
                return {"points": points, "octaves": value.octaves}
            case Sample() if self.version > 1:
                return self.samples.setdefault(value, len(self.samples))
            case Sample():
                return _sample_fields(value)
            case np.ndarray():
                return value.tolist()
            case tuple():
                return list(map(self.value, value))
        return value


def _sample_fields(sample: Sample) -> dict[str, Any]:
    if sample.path is not None:
        part: dict[str, int] = {sample.part.kind: sample.part.number} if sample.part else {}
        return {"path": sample.path, "written": sample.written, **part}
    data = base64.b64encode(sample.data.astype("<f4").tobytes()).decode()
    return {"rate": sample.rate, "data": data}


def decode(value: Any, catalogue: Catalogue, load: SampleLoader) -> Graph:
    """Reads a graph from JSON values. It checks only types; the verifier checks meaning."""
    version = value.get("version") if isinstance(value, dict) else None
    if type(version) is not int:
        raise _invalid("this is not an itmoc graph: it has no whole-number `version`")
    if version not in VERSIONS:
        raise failure(
            "unsupported-version",
            f"this graph has format version {version}, and this itmoc reads up to {VERSIONS[-1]}",
            "upgrade itmoc, or compile the score again",
        )
    optional = (
        {"channels", "samples", "start", "loop", *Tags._fields} if version > 1 else {"channels"}
    )
    optional |= {"intro", "settling"} if version > 2 else set()
    header = _object(value, "the graph", {"version", "rate", "frames", "nodes"}, optional)
    decoder, nodes = _Decoder(version, catalogue, load), []
    decoder.samples += map(decoder.sample, _typed(header.get("samples", []), list, "`samples`"))
    for index, item in enumerate(_typed(header["nodes"], list, "`nodes`")):
        try:
            nodes.append(decoder.node(item, index))
        except CompileError as error:
            raise CompileError(
                d._replace(message=f"node {index}: {d.message}") for d in error.diagnostics
            ) from None
        if (needed := _version_for(nodes[-1])) > version:
            raise _invalid(f"node {index}: it needs format version {needed}")
    return Graph(
        tuple(nodes),
        header["rate"],
        header["frames"],
        header.get("channels", 1),
        start=header.get("start", 0),
        loop=_typed(header.get("loop", False), bool, "`loop`"),
        intro=header.get("intro", 0),
        settling=header.get("settling", 0),
        tags=Tags._make(
            _typed(header.get(key, ""), str, f"`{key}`") or None for key in Tags._fields
        ),
    )


class _Decoder:
    """Turns JSON values of one version back into nodes, and checks the type of each."""

    def __init__(self, version: int, catalogue: Catalogue, load: SampleLoader) -> None:
        self.version = version
        self.load = load
        self.samples: list[Sample] = []
        self.finders: dict[Any, Callable[[str], type[Declaration] | None]] = {
            Wave: partial(self.find, catalogue.waves),
            Effect: partial(self.find, catalogue.effects),
            Envelope: ENVELOPES.get,
            Motion | None: {name_of(Motion): Motion}.get,
            Timbre | None: {name_of(Timbre): Timbre}.get,
            VoiceFilter: FILTERS.get,
        }

    def find(self, names: Names[Any], name: str) -> type[Declaration] | None:
        if self.version == 1:
            return names.find(name)
        if name.startswith(_PLUGIN):
            return names.find_plugin(name.removeprefix(_PLUGIN))
        return names.built_in.get(name) or names.find_plugin(name)

    def node(self, value: Any, index: int) -> Node:
        name = _typed(_typed(value, dict, "a node").get("kind"), str, "`kind`")
        if name not in NODES:
            raise _invalid(f"no kind of node is named {quote(name)}")
        fields = attrs.fields_dict(NODES[name])
        required = {key for key, field in fields.items() if field.default is attrs.NOTHING}
        found = _object(value, f"a {name} node", required, {"id", "kind", *fields})
        if found.get("id", index) != index:
            raise _invalid("`id` must be the node's position in `nodes`")
        values: dict[str, Any] = {
            key: _notes(found[key], _ROWS[name])
            if key == "notes"
            else self.field(found[key], key, field.type)
            for key, field in fields.items()
            if key in found
        }
        return NODES[name](**values)

    def field(self, value: Any, key: str, annotation: Any) -> Any:
        """Reads a node's field as the type that its class gives it."""
        if value is None and annotation in (int | None, Motion | None, Timbre | None):
            return None
        if annotation in self.finders:
            return self.declaration(value, key, self.finders[annotation])
        if annotation == tuple[int, ...]:
            return tuple(_typed(value, list, f"`{key}`"))
        if get_origin(annotation) is tuple:
            return self.parts(value, key, get_args(annotation)[0])
        if annotation == Movable:
            return _curve(value) if isinstance(value, dict) else _typed(value, float, f"`{key}`")
        return _typed(value, int if annotation == int | None else annotation, f"`{key}`")

    def declaration(
        self, value: Any, role: str, find: Callable[[str], type[Declaration] | None]
    ) -> Declaration:
        name = _typed(_typed(value, dict, f"`{role}`").get("type"), str, f"the {role}'s `type`")
        kind = find(name)
        if kind is None:
            code = "unknown-effect" if role == "effect" else "unknown-type"
            hint = advise("does it need a {}?", option("plugins"))
            raise failure(code, f"no {role} is named {quote(name)}", hint)
        specs = params_of(kind)
        required = {key for key, spec in specs.items() if spec.required}
        values = dict(_object(value, f"`{name}`", required, {"type", *specs}))
        del values["type"]
        for key, item in values.items():
            if specs[key].kind == "sample":
                values[key] = self.sample(item) if self.version == 1 else self.listed_sample(item)
            elif specs[key].kind == "channels":
                values[key] = tuple(map(self.listed_sample, _typed(item, list, f"`{key}`")))
            elif (holds := specs[key].holds) and issubclass(holds, Declaration):
                if specs[key].kind == "parts":
                    values[key] = self.parts(item, key, holds)
                elif item is not None:
                    (values[key],) = self.parts([item], key, holds)
            elif isinstance(item, dict):
                values[key] = _shape(item) if "steps" in item else _curve(item)
            elif isinstance(item, list):
                values[key] = tuple(item)
        return kind(**values)

    def parts(self, value: Any, role: str, kind: type[Declaration]) -> tuple[Declaration, ...]:
        find = self.finders.get(kind, {name_of(kind): kind}.get)
        return tuple(
            self.declaration(item, role, find) for item in _typed(value, list, f"`{role}`")
        )

    def listed_sample(self, value: Any) -> Sample:
        if not (is_count(value) and value < len(self.samples)):
            raise _invalid("a sample must be a position in `samples`")
        sample: Sample = self.samples[value]
        return sample

    def sample(self, value: Any) -> Sample:
        if "path" in _typed(value, dict, "a sample"):
            found = _object(value, "a sample", {"path"}, {"written", *_PART_KINDS})
            path = _typed(found["path"], str, "`path`")
            written = _typed(found.get("written", path), str, "`written`")
            parts = [FilePart(kind, found[kind]) for kind in _PART_KINDS if kind in found]
            if len(parts) > (self.version > 1) or not all(is_count(p.number) for p in parts):
                raise _invalid("from version 2, a sample may have one `channel` or `index`, from 0")
            return self.load(path, written, parts[0] if parts else None)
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
        noun = {
            dict: "an object",
            list: "a list",
            str: "a string",
            int: "a whole number",
            bool: "true or false",
        }
        raise _invalid(f"{what} must be {noun.get(kind, 'a number')}")
    return value


def _object(value: Any, what: str, required: set[str], optional: set[str]) -> dict[str, Any]:
    found: dict[str, Any] = _typed(value, dict, what)
    if unknown := found.keys() - required - optional:
        raise _invalid(f"{what} takes no {quote(min(unknown))}")
    if missing := required - found.keys():
        raise _invalid(f"{what} has no `{min(missing)}`")
    return found


def _notes(value: Any, row_type: np.dtype[np.void]) -> np.ndarray:
    """Reads a table of notes, whose rows have their whole numbers first and then their gains."""
    names = row_type.names or ()
    whole = sum(row_type[name].kind == "i" for name in names)
    for row in _typed(value, list, "`notes`"):
        shaped = type(row) is list and len(row) == len(names)
        if not (shaped and all(type(n) is int and -1 <= n < 2**62 for n in row[:whole])):
            raise _invalid(f"a note must be [{', '.join(names)}], the first {whole} from 0 up")
        for gain in row[whole:]:
            _typed(gain, float, "a note's gain")
    return np.array([tuple(row) for row in value], row_type)


def _curve(value: Any) -> Curve:
    found = _object(value, "a curve", {"points"}, {"octaves"})
    points = _typed(found["points"], list, "`points`")
    octaves = _typed(found.get("octaves", False), bool, "`octaves`")
    if not (points and all(type(point) is list and len(point) == 2 for point in points)):
        raise _invalid("a curve must have points, each [frame, value]")
    frames, values = (
        [_typed(point[i], float, "each half of a point") for point in points] for i in (0, 1)
    )
    curve = Curve(frames, values, octaves)
    if not curve.well_formed:
        raise _invalid("a curve's frames must be in order, and in octaves its values above 0")
    return curve


def _shape(value: Any) -> Shape:
    found, steps = _object(value, "a shape", {"steps"}, {"repeat"}), []
    for step in _typed(found["steps"], list, "`steps`"):
        if not (type(step) is list and len(step) == len(Step._fields) and step[2] in APPROACHES):
            raise _invalid(f"a step must be [value, seconds, {choices(APPROACHES)}]")
        value, seconds = (_typed(each, float, "a step's value or time") for each in step[:2])
        steps.append(Step(value, seconds, step[2]))
    repeat = found.get("repeat")
    return Shape(tuple(steps), None if repeat is None else _typed(repeat, int, "`repeat`"))
