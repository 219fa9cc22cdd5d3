"""`itmoc envelope`: prints or plots the levels of an envelope."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itmoc.cli.arguments import Parser
from itmoc.cli.terminal import Terminal
from itmoc.files.outputs import Staging
from itmoc.files.paths import with_home
from itmoc.ir.declarations.base import Param, params_of
from itmoc.ir.declarations.envelopes import ADSR, ENVELOPES, Envelope
from itmoc.ir.declarations.spelling import spell
from itmoc.ir.units import DEFAULT_RATE, HIGHEST_RATE, frame
from itmoc.options import bad_option
from itmoc.runtime.context import BLOCK, Context
from itmoc.runtime.kernels import set_up
from itmoc.support.diagnostics import CompileError, failure
from itmoc.support.limits import Limits
from itmoc.support.wording import printable, quote

_RATE = Param("rate", "Frames in a second", "integer", DEFAULT_RATE, "Hz", 1, HIGHEST_RATE)
_SECONDS = Param("seconds", "The length of the note", "number", 1.0, "s", 0, Limits().seconds)
_QUESTIONS = {
    "peak": "Maximum amplitude",
    "attack": "Attack seconds",
    "decay": "Decay seconds",
    "release": "Release seconds",
    "sustain": "Sustain amplitude",
}
_SPECS = {"rate": _RATE, "seconds": _SECONDS} | {key: params_of(ADSR)[key] for key in _QUESTIONS}
_MOST_POINTS = 20_000


def main(arguments: list[str]) -> int:
    parser = Parser(
        "itmoc envelope", "Prints an envelope as CSV. With no options, it asks for them."
    )
    parser.add_argument(
        "--style", type=str.lower, choices=ENVELOPES, help="the kind of envelope (adsr)"
    )
    for name, spec in _SPECS.items():
        parser.add_argument(
            f"--{name}", metavar="N", help=f"{spec.help.lower()} ({spec.default:g})"
        )
    parser.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="a .csv file, or a .png to plot it"
    )
    flags = vars(parser.parse_args(arguments))
    output = with_home(flags.pop("output"))
    given = {name: text for name, text in flags.items() if text is not None}
    try:
        if os.path.splitext(output)[1].lower() not in ("", ".csv", ".png"):
            raise bad_option(f"{quote(output, 200)} is neither `.csv` nor `.png`")
        envelope, rate, seconds = _from_flags(given) if given else _from_answers()
        with Staging() as staging, staging.open(output) as file:
            frames = frame(seconds, rate)
            if output.lower().endswith(".png") and envelope:
                from itmoc.backends.plotting import write_envelope

                stride = 1 + frames // _MOST_POINTS
                kept = [
                    levels[-start % stride :: stride].copy()
                    for start, levels in _levels(envelope, rate, frames)
                ]
                write_envelope(np.concatenate([[], *kept]), stride / rate, spell(envelope), file)
            else:
                file.write(b"sample_number,amplitude\n")
                for start, levels in _levels(envelope, rate, frames):
                    file.write(
                        "".join(
                            f"{i},{x:g}\n" for i, x in enumerate(levels.tolist(), start)
                        ).encode()
                    )
            if not envelope and output != "-":
                raise failure("malformed-value", "there is no envelope to write")
    except CompileError as error:
        return Terminal().fail(error)
    return 0 if envelope else 1


def _levels(
    envelope: Envelope | None, rate: int, frames: int
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    factors = set_up(envelope, Context(rate))(frames, frames) if envelope else ()
    for start in range(0, frames, BLOCK):
        times = np.arange(start, min(start + BLOCK, frames), dtype=np.float64)
        levels = np.full(len(times), float(envelope is not None))
        for factor, origin in factors:
            levels *= factor.at(times - origin)
        yield start, levels


def _number(name: str, text: str, code: str) -> Any:
    spec = _SPECS[name]
    try:
        value = (int if spec.kind == "integer" else float)(text.replace(",", "."))
    except ValueError:
        value = None
    if not spec.admits(value):
        raise failure(code, f"`{name}` must be {spec.expected}, not {quote(text)}")
    return value


def _from_flags(given: dict[str, str]) -> tuple[Envelope | None, int, float]:
    style = given.pop("style", "adsr")
    values = {name: _number(name, text, "bad-option") for name, text in given.items()}
    rate, seconds = values.pop("rate", _RATE.default), values.pop("seconds", _SECONDS.default)
    for name in values.keys() - params_of(ENVELOPES[style]).keys():
        raise bad_option(f"the style `{style}` takes no `--{name}`")
    return ENVELOPES[style](**values), rate, seconds


def _from_answers() -> tuple[Envelope | None, int, float]:
    words: list[str] = []

    def ask(question: str) -> str:
        print(f"{question}: ", end="", flush=True)
        while not words:
            if not (line := sys.stdin.buffer.readline(4096)):
                raise failure(
                    "missing-value", f"the input ended before {question.lower()!r} was answered"
                )
            words.extend(line.decode(errors="replace").split())
        return words.pop(0)

    rate = _number("rate", ask("Samples/Second"), "malformed-value")
    seconds = _number("seconds", ask("Seconds"), "malformed-value")
    style = ask("Envelope style")
    kind = ENVELOPES.get(style.lower())
    asked = [key for key in _QUESTIONS if key in (params_of(kind) if kind else ["peak"])]
    values = {key: _number(key, ask(_QUESTIONS[key]), "malformed-value") for key in asked}
    if not kind:
        print(f"Envelope style '{printable(style)}' is not known.")
    return kind(**values) if kind else None, rate, seconds
