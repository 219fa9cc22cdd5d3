"""What a token means: a key's unit and range, a pitch in Hz, a note's time, a pattern's length."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from lsprotocol import types

from itmoc.compiler.frontends.loops.checks import Program
from itmoc.compiler.frontends.loops.lexer import Tokens
from itmoc.compiler.numerals import parse_number
from itmoc.ir.declarations.base import Param, help_of, params_of
from itmoc.ir.declarations.spelling import spell, spell_value
from itmoc.ir.units import hertz, parse_pitch
from itmoc.lsp.analysis import Analysis
from itmoc.lsp.roles import Role
from itmoc.support.diagnostics import CompileError
from itmoc.support.limits import Limits
from itmoc.support.wording import plural


def explain(spec: Param) -> str:
    default = (
        ""
        if spec.default is None
        else "; required"
        if spec.required
        else f"; {spell_value(spec, spec.default)} by default"
    )
    return f"{spec.help}: {spec.expected}{default}."


def hover(analysis: Analysis, position: types.Position) -> types.Hover | None:
    token = analysis.token_at(position)
    if token is None or not (analysis.syntax and analysis.program):
        return None
    tokens = analysis.syntax.tokens
    text = "\n\n".join(_paragraphs(token, analysis.roles[token], tokens, analysis.program))
    contents = types.MarkupContent(types.MarkupKind.Markdown, text)
    return types.Hover(contents, analysis.range(tokens.span(token))) if text else None


def _paragraphs(token: int, role: Role, tokens: Tokens, program: Program) -> Iterator[str]:
    text, beat = tokens.texts[token], 60 / program.bpm
    if role.kind == "pitch":
        keys = ((name, parse_pitch(name)) for name in text.split("+"))
        yield from (f"**{name}**: {hertz(key):.2f} Hz" for name, key in keys if key is not None)
    elif role.kind == "pattern" and (phrase := program.patterns.get(text.removeprefix("@"))):
        length = f"{float(phrase.end):g} beats, {float(phrase.end * beat):g} s"
        yield f"**pattern {text.removeprefix('@')}**: {length}, {plural(phrase.count, 'note')}"
    elif role.kind == "instrument" and (instrument := program.instruments.get(text)):
        parts = (instrument.wave, instrument.envelope, *instrument.effects)
        yield f"**instrument {text}**: " + " → ".join(f"`{spell(part)}`" for part in parts)
    elif role.declaration:
        yield f"**{text.lower()}**: {help_of(role.declaration)}"
        yield from (
            f"`{key}`: {explain(spec)}" for key, spec in params_of(role.declaration).items()
        )
    elif role.spec and role.within and role.spec.unit == "units" and role.within.resolution:
        with suppress(CompileError):
            units, resolution = (
                parse_number(tokens.texts[i], Limits()) for i in (token, role.within.resolution)
            )
            if units is not None and resolution:
                beats = Fraction(units, resolution)
                place = " into the pattern" if role.spec.name == "start" else ""
                time = f"{float(beats):g} beats, {float(beats * beat):g} s"
                yield f"**{role.spec.name}**: {time}{place}"
    if role.spec:
        yield f"`{role.spec.name}`: {explain(role.spec)}"
