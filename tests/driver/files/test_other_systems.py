"""What Windows and its shells and drives do, on mocks."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import needs_posix, read_wav, save, score

from itmoc.cli import watch
from itmoc.files import outputs

DUET = score(notes="0 a A4 1 30 0 b C4 1 30", extra="instrument b saw end")


def test_a_pattern_that_names_no_file_is_expanded(cli):
    for name in ("a.melo", "b [live].melo", "deep/c.melo"):
        save(name, "c")
    assert cli("*.melo", "a.*", "--out-dir", "w").status == 0
    assert sorted(os.listdir("w")) == ["a.wav", "b [live].wav"]
    assert cli("*[live].melo", "-o", "one.wav").status == cli("**/*.melo", "--check").status == 0

    save("deep/c.melo", "c k")
    assert f"deep{os.sep}c.melo:1:3" in cli("**/*.melo", "--check").err
    assert "cannot read `*.mm0`" in cli("*.mm0").err

    save("x.loops", DUET), save("y.loops", DUET)
    assert (
        cli("fmt", "--check", "?.loops").err
        == "x.loops is not formatted\ny.loops is not formatted\n"
    )


@needs_posix("file names")
def test_a_file_whose_name_looks_like_a_pattern_is_itself(cli):
    save("*.melo", "c"), save("bad.melo", "k")
    assert cli("*.melo", "--check") == (0, b"", "")


@needs_posix("links")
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


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "what?.wav"], "Windows allows no `?` in a name"),
        (["-o", "C:\\songs\\1:2.wav"], "Windows allows no `:` in a name"),
        (["-o", "con.wav"], "keeps the name `con.wav` for a device"),
        (["-o", "Nul.x.flac"], "for a device"),
        (["--stems", "songs/COM1"], "keeps the name `COM1` for a device"),
        (["--out-dir", 'album"'], 'a `\\` just before the closing `"`'),
    ],
)
def test_a_name_that_windows_forbids_is_refused_before_rendering(cli, monkeypatch, flags, cause):
    monkeypatch.setattr(outputs, "sys", SimpleNamespace(platform="win32"))
    run = cli(save("s.txt", score("noise effect reverb", "0 a A4 20000 10")), *flags)
    assert run.status == 1 and cause in run.err and sorted(os.listdir()) == ["s.txt", "tone.wav"]


def test_names_that_only_look_like_forbidden_ones(cli, monkeypatch):
    monkeypatch.setattr(outputs, "sys", SimpleNamespace(platform="win32"))
    assert cli(save("s.txt", DUET), "-o", "./concerto.wav", "--stems", "com10/a.con").status == 0


def test_the_null_device_is_no_terminal_though_it_says_so(cli, monkeypatch):
    monkeypatch.setattr(os, "isatty", lambda descriptor: True)
    assert cli(save("s.txt", DUET), "-o", "-").data.startswith(b"RIFF")


@pytest.mark.parametrize("kind", ["ImportError", "OSError"])
def test_an_extra_whose_dll_fails_to_load(cli, monkeypatch, kind):
    save("site/miniaudio.py", f"raise {kind}('DLL load failed while importing _miniaudio')")
    monkeypatch.syspath_prepend("site")
    for name in ("miniaudio", "itmoc.output.playback"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    run = cli(save("s.txt", DUET), "--play")
    assert run.status == 1 and "broken-extra" in run.err and "DLL load failed" in run.err


@pytest.mark.parametrize(
    "call",
    [
        "~/s.loops -o ~/a.wav --stems ~/stems", "~/s*.loops --out-dir ~/album", "fmt ~/s.loops",
        "-i ~/s.mm0", "envelope --rate 9 -o ~/e.csv", "presets ~/b.sfz",
        "~/gm.loops --patches ~/s.loops --check", "~/fx.loops --plugin ~/fx.py",
    ],
)  # fmt: skip
def test_a_tilde_is_the_home_folder(cli, monkeypatch, work, call):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(work / "home"))
    save("home/s.loops", DUET), save("home/s.mm0", "c"), save("home/b.sfz", "<region> sample=*sine")
    save("home/gm.loops", score("gm program=1")), save("home/fx.loops", score("sine effect same"))
    save("home/fx.py", "import attrs, itmoc\n@attrs.frozen\nclass Same(itmoc.Effect): ...\n"
         "itmoc.register(Same)(lambda *_: lambda block, start: block)")  # fmt: skip
    run = cli(*call.replace("/", os.sep).split())
    assert run.status == 0 and not os.path.exists("~"), run.err


def test_a_name_may_start_with_a_tilde(cli):
    assert cli(save("~root.txt", DUET), "-o", "~root").status == 0 and read_wav("~root").any()


def test_a_folder_is_called_a_folder(cli, monkeypatch):
    def denied(path, mode):
        raise PermissionError(errno.EACCES, "Permission denied", path)

    os.mkdir("songs")
    assert "it is a folder" in cli(save("s.txt", DUET), "-o", "songs").err
    monkeypatch.setattr("itmoc.files.inputs.open", denied, raising=False)
    assert "cannot read `songs`: it is a folder" in cli("songs").err


@pytest.mark.parametrize("saved_meanwhile", [False, True])
def test_watch_tries_again_while_a_player_holds_the_output(cli, monkeypatch, saved_meanwhile):
    refusals = iter(range(3))

    def replace(source, target, real=os.replace):
        if (number := next(refusals, None)) is None:
            return real(source, target)
        if saved_meanwhile and number == 1:
            save("s.txt", score(notes="0 a A4 2 50"))
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(watch.watchfiles, "watch", lambda *folders, **options: sys.exit(0))
    run = cli(save("s.txt", DUET), "--watch")
    assert run.err.count("output-in-use") == 1 + saved_meanwhile
    assert len(read_wav("s.wav")) == (1 + saved_meanwhile) * 44100 and len(os.listdir()) == 3
