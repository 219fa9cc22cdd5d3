"""The libraries that the project is built on, which no gain in speed may replace."""

import subprocess
import sys

import attrs
import networkx
import pytest
from helpers import faults, read_wav, save, score
from scipy.io import wavfile

import itmoc
from itmoc.ir.declarations.base import Declaration
from itmoc.ir.nodes import NODES
from itmoc.ir.score import Score


@pytest.mark.parametrize("bits", ["8", "16", "24", "float"])
def test_scipy_writes_wav_files(cli, monkeypatch, bits):
    real = wavfile.write
    monkeypatch.setattr(wavfile, "write", lambda file, rate, data: real(file, rate, data * 0))
    assert cli("-e", score(), "--bits", bits, "-o", "x.wav").status == 0
    _, frames = wavfile.read("x.wav")
    assert len(frames) == 44100 and not frames.any()


def test_the_command_runs_scipys_writer_without_importing_its_package():
    code = """if True:
        import sys
        from itmoc.cli import main
        called = set()
        sys.setprofile(lambda frame, *_: called.add((frame.f_globals.get("__name__"), frame.f_code.co_name)))
        main(["x.loops"])
        sys.setprofile(None)
        assert ("scipy.io.wavfile", "write") in called and "scipy.io" not in sys.modules
    """
    save("x.loops", score())
    subprocess.run([sys.executable, "-c", code], check=True)
    assert read_wav("x.wav").max() == 32767


def descendants(kind):
    for child in kind.__subclasses__():
        if child.__module__.startswith("itmoc.ir"):
            yield child
            yield from descendants(child)


def test_the_ir_is_made_of_frozen_attrs_classes():
    declarations = list(descendants(Declaration))
    assert len(declarations) > 30
    for kind in (itmoc.Graph, Score, *NODES.values(), *declarations):
        assert attrs.has(kind), kind
        with pytest.raises(attrs.exceptions.FrozenInstanceError):
            object.__new__(kind).anything = 1


def test_networkx_finds_cycles(monkeypatch):
    text = score(notes="0 @x", extra="pattern x 1 0 @y end pattern y 1 0 @x end")
    assert [each.code for each in faults(text=text)] == ["recursion"]
    monkeypatch.setattr(
        networkx, "strongly_connected_components", lambda graph: [{name} for name in graph]
    )
    assert [each.code for each in faults(text=text)] == ["called-before-declared"]
