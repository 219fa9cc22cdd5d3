"""Reports the unknown types, effects and keys of a section, and suggests what was meant."""

import re
from collections.abc import Iterable

from itmoc.compiler.frontends.loops.checks.binding import Binding, Owner
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.lexer import EQUALS
from itmoc.compiler.frontends.loops.syntax import CLAUSES, Setting
from itmoc.ir.declarations.banks import Banked
from itmoc.ir.declarations.base import name_of, params_of
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.timbre import LayerKeys, VoiceFilter
from itmoc.ir.declarations.waves import Preset, Wave
from itmoc.ir.instrument import Expression, MasterKeys
from itmoc.support.spelling import closest
from itmoc.support.wording import choices, quote

_SYNONYMS = {
    "square": "pulse pwm rect rectangle", "saw": "sawtooth ramp", "triangle": "tri",
    "noise": "white", "sampler": "wav", "soundfont": "sf2", "gain": "volume amp amount",
    "overdrive": "distortion dist fuzz drive clip", "lowpass": "lpf lp filter",
    "highpass": "hpf hp", "room": "hall plate", "compressor": "comp", "saturate": "saturation",
    "cutoff": "freq frequency", "q": "resonance res", "freq": "rate speed", "mix": "wet",
    "delay": "time", "time": "delay decay", "decay": "feedback", "duty": "pulse_width pw",
    "offset": "start begin from skip seek trim", "unison": "voices copies", "width": "spread",
    "shift": "transpose semitones coarse", "level": "gain amp", "track": "keytrack",
    "partials": "additive", "bandpass": "bpf bp", "notch": "bandstop bandreject", "poles": "slope",
    "duck": "sidechain ducker", "by": "source trigger key", "to": "bus out output route",
    "crush": "bitcrush bitcrusher", "eq": "equalizer equaliser", "convolve": "convolution ir",
}  # fmt: skip
"""What other music programs call our types, effects and keys."""
_ECHO_KEYS = ("feedback", "decay", "mix", "wet", "repeats")
_FROM_A_BUS = "give the instruments `to=` a bus, and route that"


def _synonym(word: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if word in _SYNONYMS.get(name, "").split()), None)


def report_unknown_name(owner: Owner, binding: Binding, values: ValueReader) -> None:
    """Reports a type, an effect or a filter that has no such name."""
    span, catalogue = values.span(owner.token), values.session.catalogue
    role = owner.clause.role if owner.clause else "layer"
    known, noun = catalogue.names_for(role).known(), "type" if role == "layer" else role
    word, keys = span.text.lower(), [values.key(setting) for setting, _ in binding.unbound]
    message = f"no {'instrument type' if noun == 'type' else noun} is named {quote(span.text)}"
    roles = [other for other in CLAUSES if word in catalogue.names_for(other).known()]
    if owner.clause and roles and binding.layers and not binding.layers[0].wave.is_preset:
        span, fix = values.span(owner.clause.keyword, owner.token), f"{roles[0]} {word}"
    elif known.get("gm") is GM and word in params_of(GM)["program"].choices and not owner.clause:
        fix = f"gm program={word}"
    else:
        fix = _synonym(word, known) or closest(word, known) or ""
        fix += " threshold=0.5" if fix == "overdrive" and "threshold" not in keys else ""
    hint = f"did you mean {quote(fix, 60)}?" if fix else f"use {choices(known)}"
    values.report.error(f"unknown-{noun}", message, span, hint, fix or None)


def report_misplaced_clause(owner: Owner, binding: Binding, values: ValueReader) -> None:
    """Reports a `send` in `master`, or a `filter` or `layer` in a section that has no voices."""
    assert owner.clause and owner.kind
    role, name = owner.clause.role, name_of(owner.kind)
    span = values.span(owner.clause.keyword)
    if role == "send":
        if binding.role == "master":
            message, hint = "`master` is the output, so it has no sends", _FROM_A_BUS
            values.report.error("misplaced-clause", message, span, hint)
        return
    first = binding.layers[0].wave if binding.layers else None
    if not first or first.clause:
        message = (
            f"{quote(values.texts[binding.own[0].token])} plays no notes, so it has no {role}s"
        )
    elif preset := next((each.kind for each in (first, owner) if each.is_preset), None):
        message = f"`{name_of(preset)}` brings its own voices, so it takes no part in {role}s"
    else:
        return
    as_effect = role == "filter" and name in values.session.catalogue.effects.built_in
    hint = "make it an instrument of its own, and give that the same notes"
    if role == "filter":
        hint = f"to filter the whole sound, write `effect {name if as_effect else 'lowpass'}`"
    values.report.error("misplaced-clause", message, span, hint, "effect" if as_effect else None)


def report_delay_as_echo(owner: Owner, binding: Binding, values: ValueReader) -> None:
    """Reports a `delay` that has the keys of an echo, and drops those keys from the binding."""
    strays = [setting for setting, owners in binding.unbound if owner in owners]
    strays = [each for each in strays if values.key(each) in (*_ECHO_KEYS, "delay")]
    settings = sorted([*owner.settings.values(), *strays], key=lambda setting: setting.key)
    given = {values.key(each): values.text(each.value) for each in settings if each.value}
    if given.keys().isdisjoint(_ECHO_KEYS):
        return
    binding.unbound = [pair for pair in binding.unbound if pair[0] not in strays]
    owner.settings.setdefault("time", Setting(owner.token, range(0)))  # So it is not also missing.
    time = given.get("time") or given.get("delay", "0.3")
    decay = next((given[key] for key in _ECHO_KEYS[:-1] if key in given), "0.4")
    repeats = given.get("repeats", "4" if "feedback" in given else "1")
    is_factor = re.fullmatch(r"0?[.,][0-9]+", decay)
    echo = f"echo delay={time} decay={decay if is_factor else 0.4} repeats={repeats}"
    last = max(each.value[-1] for each in settings if each.value)
    stands_together = last - owner.token == 3 * len(settings)
    message, span = "`delay` only plays the sound late", values.span(owner.token, last)
    hint = f"to repeat it, use {quote(echo, 80)}"
    fix = echo if is_factor and stands_together else None
    values.report.error("unknown-key", message, span, hint, fix)


def report_unbound(setting: Setting, owners: list[Owner], values: ValueReader) -> None:
    key, span = values.key(setting), values.span(setting.key)
    if values.tokens.kinds[setting.key + 1] != EQUALS:
        return  # The parser has reported it.
    if key in CLAUSES and setting.value:
        fix = f"{key} {values.text(setting.value)}"
        message, span = f"`{key}` takes no `=`", values.extent(setting)
        values.report.error("unexpected-text", message, span, f"write {quote(fix)}", fix)
        return
    hint = _misplaced_key_hint(key, owners, values.session.catalogue)
    if any(owner.kind is None for owner in owners):
        # An unknown type or effect could have any key, so only a clear typo is reported.
        known = [name for owner in owners for name in owner.params]
        if key in known or hint or not closest(key, known, 0.85):
            return
    if first := next((o.settings[key] for o in owners if key in o.settings), None):
        values.report_twice(setting, first)
        return
    free = {name: o for o in reversed(owners) for name in o.unset}
    meant = _synonym(key, owners[0].unset) or (
        None if hint else _synonym(key, free) or closest(key, free)
    )
    if meant:
        free[meant].settings[meant] = Setting(setting.key, range(0))  # So it is not also missing.
        hint = f"did you mean `{meant}`?"
    hint = hint or (f"the keys left here are {choices(free)}" if free else None)
    message = f"nothing here takes the key {quote(span.text)}"
    values.report.error("unknown-key", message, span, hint, meant)


def _misplaced_key_hint(key: str, owners: list[Owner], catalogue: Catalogue) -> str | None:
    """Says where a key belongs, if some other type, envelope or effect has it."""
    kinds = [owner.kind for owner in owners if owner.kind]
    of_envelopes = key == "envelope" or key in params_of(ADSR)
    if of_envelopes and any(issubclass(kind, Preset) for kind in kinds):
        owner = "bank" if any(issubclass(kind, Banked) for kind in kinds) else "patch"
        return f"this type has the envelope of its {owner}"
    if key == "to" and MasterKeys in kinds:
        return f"`master` is the output; {_FROM_A_BUS}"
    if key == "bpm" and MasterKeys in kinds:
        return "the tempo is `bpm 120` at the top, and a pattern changes it with `0 master bpm=90`"
    if key in params_of(LayerKeys) and any(issubclass(kind, Preset) for kind in kinds):
        instead = {"level": "; use `volume`", "shift": "; use `bend`"}.get(key, "")
        return f"this type brings its own voices, which take no `{key}`{instead}"
    if any(issubclass(kind, Wave) for kind in kinds):
        if key in params_of(MasterKeys):
            return f"`{key}` is a key of `master`"
        if key in params_of(Expression):
            return f"only a change sets `{key}`, as a statement of a pattern"
        for name, envelope in ENVELOPES.items():
            if key in params_of(envelope):
                return f"`{key}` needs `envelope={name}`"
        for name, wave in catalogue.waves.known().items():
            if key in params_of(wave) and key not in params_of(VoiceFilter):
                return f"`{key}` is a key of the type `{name}`"
    effects = catalogue.effects.known()
    takers = [f"effect {name}" for name, kind in effects.items() if key in params_of(kind)]
    takers += ["filter lowpass"] if key in params_of(VoiceFilter) and LayerKeys in kinds else []
    hint = f"`{key}` must follow {choices(takers)}" if takers else None
    if hint and (effect := owners[0].kind) and issubclass(effect, Effect) and owners[0].params:
        return f"`{name_of(effect)}` has only {choices(owners[0].params)}; {hint}"
    return hint
