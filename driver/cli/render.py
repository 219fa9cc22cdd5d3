"""`itmoc SCORE`: renders one score to its outputs, once or on every save."""

import os
import sys
import time
from collections.abc import Callable

from itmoc.cli.arguments import parser, say_found_bank
from itmoc.cli.request import Request, interpret
from itmoc.cli.terminal import Terminal, is_terminal
from itmoc.compiler.session import Input
from itmoc.files.inputs import Disk
from itmoc.files.outputs import Staging, check_output, make_folder, protect
from itmoc.files.paths import on_disk
from itmoc.ir.units import clock
from itmoc.options import bad_option
from itmoc.output.export import Export, Stats
from itmoc.pipeline import build, job_for
from itmoc.runtime.meters.peak import Peak
from itmoc.runtime.passes import prepared
from itmoc.support.diagnostics import CompileError, Diagnostic
from itmoc.support.wording import printable, quote


def main(arguments: list[str]) -> int:
    flags = parser().parse_intermixed_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    try:
        request = interpret(flags)
        say_found_bank(flags, request.options, terminal)
        if request.out_dir:
            from itmoc.cli.collection import render_collection

            return render_collection(request, terminal)
        disk = Disk(request.options.limits)
        if request.watch:
            from itmoc.cli.watch import watch

            watch(
                disk,
                terminal,
                lambda changed: _render(request.sources[0], request, disk, terminal, changed),
            )
        return max(_render(source, request, disk, terminal) for source in request.sources)
    except CompileError as error:
        return terminal.fail(error)


def _render(
    source: Input | str,
    request: Request,
    disk: Disk,
    terminal: Terminal,
    changed: Callable[[], bool] = lambda: False,
) -> int:
    try:
        job = job_for(source, request.options, disk)
        piece = build(job)
        if request.after:
            piece = piece._replace(graph=prepared(piece.graph, request.after))
        for flag in () if piece.takes_patches else request.options.patch_flags:
            name = quote(job.source.name, 200)
            raise bad_option(f"`{flag}` is for MIDI and `gm` instruments, and {name} has neither")
        if request.options.effects and job.notation != "midi":
            message = f"`--effects` is for MIDI files, and {quote(job.source.name, 200)} is not one"
            raise bad_option(message, "in a score, write `effect room`, or `send` to a `bus`")
        with piece.report, terminal.progress(job.source.name) as observe:
            export = Export(piece, request.options, observe, fork=_may_fork())
            staging = Staging(_waiting(terminal, changed)) if request.watch else Staging()
            stats = _write(export, request, disk, staging)
    except CompileError as error:
        return terminal.fail(error)
    shown = piece.report.diagnostics
    terminal.show(shown)
    if stats and request.output:
        _print_summary(
            "<stdout>" if request.output == "-" else request.output, stats, export, terminal
        )
    elif request.watch and not request.play:
        terminal.say(f"{printable(job.source.name)}  no errors")

    if request.play and (played := _play(export, changed)) and not stats:
        export.check_for_clipping(played.peak)
        export.check_for_silence(played.peak)
        terminal.show([each for each in piece.report.diagnostics if each not in shown])
        _print_summary(job.source.name, played, export, terminal)
    return 0


def _waiting(terminal: Terminal, changed: Callable[[], bool]) -> Callable[[str], bool]:
    """Gives a callback that has `Staging` retry a locked output until the score is saved again."""
    announced = set()

    def keep_waiting(path: str) -> bool:
        if path not in announced:
            announced.add(path)
            message = f"waiting for another program to close {quote(path, 200)}"
            terminal.show([Diagnostic("warning", "output-in-use", message)])
        time.sleep(0.1)
        return not changed()

    return keep_waiting


def _may_fork() -> bool:
    """Tells whether forking is safe and useful: on Linux, with one thread and several cores."""
    threading = sys.modules.get("threading")
    alone = not threading or threading.active_count() == 1
    return sys.platform == "linux" and alone and len(os.sched_getaffinity(0)) > 1


def _play(export: Export, interrupted: Callable[[], bool]) -> Stats | None:
    """Plays the piece, and returns its length and peak unless it was interrupted."""
    from itmoc.output.playback import play

    export.observe, export.fork = lambda signal: signal, False  # The sound device has threads.
    signal = export.signal()
    peak = Peak(signal.rate)
    # Only someone at a terminal can stop a loop. Anywhere else, the loop plays twice.
    again = 10**9 if is_terminal(2) else 1
    play(signal.watched(peak).followed_by(export.loop, again), interrupted)
    return None if interrupted() else Stats(signal.frames / signal.rate, peak)


def _write(export: Export, request: Request, disk: Disk, staging: Staging) -> Stats | None:
    """Writes the output and the stems, and returns the length and peak of any sound."""
    stems = export.stems() if request.stems else {}
    places = {name: os.path.join(request.stems or "", on_disk(name)) for name in stems}
    output = request.output
    protect(disk.seen, [*places.values(), *([output] if output else [])])
    if output and os.path.realpath(output) in map(os.path.realpath, places.values()):
        raise bad_option(f"{quote(output, 200)} would be both the mix and a stem")
    if request.stems:
        make_folder(request.stems)
    if output:
        check_output(output)  # Fails early, since the stems render before the output is opened.

    stats = None
    with staging:
        for name, stem in stems.items():
            with staging.open(places[name]) as file:
                export.write_stem(name, stem, file)
        if output:
            folder = None if output == "-" else os.path.dirname(os.path.realpath(output))
            with staging.open(output) as file:
                stats = export.write(request.format, file, folder)
    return stats


def _print_summary(name: str, stats: Stats, export: Export, terminal: Terminal) -> None:
    """Prints the sound's length and peak, if standard error is a terminal and not silenced."""
    if terminal.verbose:
        decibels = stats.peak.decibels
        fields = [printable(name), clock(stats.seconds)]
        fields.append(f"peak {decibels:+.1f} dBFS" if decibels > -200 else "silent")
        if export.ends_while_ringing():
            fields.append("cut off while effects still ring; `--tail` lets them die away")
        terminal.say("  ".join(fields))
