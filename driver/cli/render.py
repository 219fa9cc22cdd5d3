"""`itmoc SCORE`: one score to its outputs, once or on every save."""

import os
from collections.abc import Callable

from itmoc.cli.arguments import Call, interpret, parser
from itmoc.cli.terminal import Terminal
from itmoc.files.inputs import Disk, Input, on_disk
from itmoc.files.outputs import Staging, make_folder, protect
from itmoc.ir.units import clock
from itmoc.options import bad_option
from itmoc.output.export import Export
from itmoc.output.mixdown import warn_of_clipping
from itmoc.pipeline import build, job_for, notation_of
from itmoc.runtime.meters.peak import Peak
from itmoc.support.diagnostics import CompileError
from itmoc.support.wording import printable, quote


def main(arguments: list[str]) -> int:
    flags = parser().parse_intermixed_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    try:
        call = interpret(flags)
        if call.out_dir:
            from itmoc.cli.collection import render_collection

            return render_collection(call, terminal)
        disk = Disk(call.options.limits)
        if call.watch:
            from itmoc.cli.watch import watch

            watch(
                disk,
                terminal,
                lambda changed: _once(call.sources[0], call, disk, terminal, changed),
            )
        return max(_once(source, call, disk, terminal) for source in call.sources)
    except CompileError as error:
        return terminal.fail(error)


def _once(
    source: Input | str,
    call: Call,
    disk: Disk,
    terminal: Terminal,
    changed: Callable[[], bool] = lambda: False,
) -> int:
    try:
        job = job_for(source, call.options, disk)
        if call.options.patches and notation_of(job.source, call.options) not in ("midi", "json"):
            raise bad_option(f"`--patches` is for MIDI, and {quote(job.source.name, 200)} is not")
        piece = build(job)
        with piece.report, terminal.progress(job.source.name) as observe:
            export = Export(piece, call.options, observe)
            summary = _write(export, call, disk)
    except CompileError as error:
        return terminal.fail(error)
    shown = piece.report.diagnostics
    terminal.show(shown)
    if summary or (call.watch and not call.play):
        terminal.say(summary or f"{printable(job.source.name)}  no errors")
    if call.play:
        from itmoc.output.playback import play

        export.observe = lambda signal: signal
        signal, peak = export.signal(), Peak(piece.graph.rate)
        play(signal.watched(peak), changed)
        if not summary:
            warn_of_clipping(peak, piece.report, start=call.options.start or 0.0)
            terminal.show([each for each in piece.report.diagnostics if each not in shown])
            terminal.say(_summary(job.source.name, signal.frames / signal.rate, peak.decibels))
    return 0


def _write(export: Export, call: Call, disk: Disk) -> str | None:
    """Writes the output and the stems, and gives the closing line if it rendered sound."""
    stems = export.stems() if call.stems else {}
    places = {name: os.path.join(call.stems or "", on_disk(name)) for name in stems}
    output = call.output
    protect(disk.seen, [*places.values(), *([output] if output else [])])
    if output and os.path.realpath(output) in map(os.path.realpath, places.values()):
        raise bad_option(f"{quote(output, 200)} would be both the mix and a stem")
    if call.stems:
        make_folder(call.stems)

    stats = None
    with Staging() as staging:
        for name, stem in stems.items():
            with staging.open(places[name]) as file:
                export.write_stem(name, stem, file)
        if output:
            folder = None if output == "-" else os.path.dirname(os.path.realpath(output))
            with staging.open(output) as file:
                stats = export.write(call.format, file, folder)
    return _summary("<stdout>" if output == "-" else output, *stats) if stats and output else None


def _summary(name: str, seconds: float, decibels: float) -> str:
    peak = f"peak {decibels:+.1f} dBFS" if decibels > -200 else "silent"
    return f"{printable(name)}  {clock(seconds)}  {peak}"
