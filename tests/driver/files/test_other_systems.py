"""What Windows and its shells and drives do, on mocks."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import read_wav, save, score

DUET = score(notes="0 a A4 1 30 0 b C4 1 30", extra="instrument b saw end")


def test_a_pattern_that_names_no_file_is_expanded(cli):
    for name in ("a.melo", "b [live].melo", "deep/c.melo"):
        save(name, "c")
    assert cli("*.melo", "a.*", "--out-dir", "w").status == 0
    assert sorted(os.listdir("w")) == ["a.wav", "b [live].wav"]
    assert cli("*[live].melo", "-o", "one.wav").status == cli("**/*.melo", "--check").status == 0

    save("deep/c.melo", "c k")
    assert "deep/c.melo:1:3" in cli("**/*.melo", "--check").err
    assert "cannot read `*.mm0`" in cli("*.mm0").err

    save("x.loops", DUET), save("y.loops", DUET)
    assert (
        cli("fmt", "--check", "?.loops").err
        == "x.loops is not formatted\ny.loops is not formatted\n"
    )


def test_a_file_whose_name_looks_like_a_pattern_is_itself(cli):
    save("*.melo", "c"), save("bad.melo", "k")
    assert cli("*.melo", "--check") == (0, b"", "")


def test_a_drive_whose_inodes_are_all_0(cli, monkeypatch):
    class NoInode:
        st_ino = 0

        def __init__(self, status):
            self.status = status

        def __getattr__(self, name):
            return getattr(self.status, name)

    path, real = save("s.txt", score("sampler sample=tone.wav root=A4")), os.stat
    os.symlink("tone.wav", "alias.wav")
    monkeypatch.setattr(os, "stat", lambda *place, **flags: NoInode(real(*place, **flags)))
    assert cli(path).status == cli(path).status == 0
    assert cli(path, "-o", "./tone.wav").status == cli(path, "-o", "alias.wav").status == 2


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("held", ["a.wav", "b.wav", "s.wav"])
def test_an_output_that_a_player_has_open_leaves_them_all_old(cli, monkeypatch, held, links):
    def refuse(*paths):
        raise PermissionError(errno.EACCES, "Access is denied")

    def replace(source, target, real=os.replace):
        return (refuse if Path(target).name == held else real)(source, target)

    old = {save(name, name): name for name in ("s.wav", "stems/a.wav", "stems/b.wav")}
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        patch.setattr(os, "link", os.link if links else refuse)
        run = cli(save("s.txt", DUET), "--stems", "stems")
    assert run.status == 1 and held in run.err and "close any program that has it open" in run.err
    assert {path: path.read_text() for path in old} == old and not list(Path().rglob(".itmoc-*"))
    assert cli("s.txt", "--stems", "stems").status == 0 and all(
        read_wav(path).any() for path in old
    )


def test_a_new_stem_is_taken_back_too(cli, monkeypatch):
    def replace(source, target, real=os.replace):
        if target.endswith("s.wav"):
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    assert cli(save("s.txt", DUET), "--stems", "stems").status == 1 and not os.listdir("stems")


@pytest.mark.parametrize("flags", [["-o", "-"], ["--emit", "ir"]])
def test_a_closed_pipe_that_is_an_invalid_argument(flags):
    code = f"""
import shutil
def closed(*files):
    raise OSError({errno.EINVAL}, "Invalid argument")
shutil.copyfileobj = closed
from itmoc.__main__ import run
run()
"""
    run = subprocess.run(
        [sys.executable, "-c", code, save("s.txt", DUET), *flags], capture_output=True
    )
    assert (run.returncode, run.stderr) == (141, b"")
