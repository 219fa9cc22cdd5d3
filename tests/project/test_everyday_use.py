"""What a new user does first, each as a real process. CI also runs these on Windows' Python."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import soundfile
from helpers import EXAMPLES, ITMOC, RATE, ROOT, SCRIPTS, read_wav, save, score, spawn, wait_for

README = (ROOT / "README.md").read_text("utf-8")


def block(language, containing=""):
    blocks = re.findall(rf"(?ms)^```{language}\n(.*?)^```", README)
    return next(text for text in blocks if containing in text)


def test_the_readmes_commands():
    """`.ci/windows` runs the install line itself. Wine has no `py`, which only finds Python."""
    install, first = map(shlex.split, block("powershell").splitlines())
    assert install[:-1] == ["py", "-m", "pip", "install"] and first[:3] == ["py", "-m", "itmoc"]
    assert f'-m pip install --quiet "{install[-1]}"' in (ROOT / ".ci/windows").read_text()
    shutil.copytree(EXAMPLES, "examples")
    assert spawn(*first[3:]).returncode == 0 and read_wav(first[-1]).any()

    save("riff.loops", block("loops"))
    render, preview = (shlex.split(line, True) for line in block("sh", "riff").splitlines())
    subprocess.run([SCRIPTS / render[0], *render[1:]], check=True)
    assert read_wav("riff.wav").any()
    for name in ("riff.mid", "riff.png"):
        assert spawn("riff.loops", "-o", name).returncode == 0 and os.path.getsize(name)
    with subprocess.Popen([*ITMOC, *preview[1:], "--no-open"], stdout=subprocess.PIPE) as server:
        try:
            address = server.stdout.readline().decode().strip()
            with build_opener(ProxyHandler({})).open(address) as page:
                assert b"<canvas" in page.read()
        finally:
            server.kill()


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg", "mp3"])
def test_every_audio_format_is_written_and_read_under_cyrillic_names(kind):
    save("мои песни/гамма.loops", score(notes="0 a A4 1 50"))
    assert spawn("мои песни/гамма.loops", "-o", f"мои песни/звук.{kind}").returncode == 0
    save("мои песни/эхо.loops", score(f"sampler sample=звук.{kind} root=A4"))
    run = spawn("мои песни/эхо.loops", "--stems", "дорожки")
    assert (run.returncode, run.stderr) == (0, b"")
    assert abs(read_wav("эхо.wav")).max() == pytest.approx(16384, rel=0.1)
    assert os.listdir("дорожки") == ["a.wav"]


def test_a_collection():
    for name in ("один", "два", "три"):
        save(f"ноты/{name}.melo", "c d")
    save("ноты/брак.melo", "c k")
    run = spawn("ноты/*.melo", "--out-dir", "альбом", "--emit", "flac", "-j", 2)
    assert run.returncode == 1 and "3 of 4 scores written to альбом" in run.stderr.decode()
    lengths = {path.name: soundfile.info(path).frames for path in Path("альбом").iterdir()}
    assert lengths == dict.fromkeys(["один.flac", "два.flac", "три.flac"], RATE)


def test_redirected_errors_are_utf_8_whatever_the_code_page():
    path = save("песня.loops", score(notes="0 скрипка A4 1 50 0 a A4 1 50"))
    run = spawn(path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    lines = run.stderr.decode().splitlines()
    assert "песня.loops" in lines[1] and lines[3].index("скрипка") == lines[4].index("^" * 7)


def test_sound_can_be_thrown_away():
    with open(os.devnull, "wb") as nowhere:
        command = [*ITMOC, save("s.txt", score(notes="0 a A4 1 50")), "-o"]
        for output in ("-", os.devnull):
            run = subprocess.run([*command, output], stdout=nowhere, stderr=subprocess.PIPE)
            assert (run.returncode, run.stderr) == (0, b"")


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to replace a file that is open")
@pytest.mark.parametrize("held", ["s.wav", "stems/a.wav"])
def test_watch_waits_for_a_player_to_close(held):
    command = [*ITMOC, save("s.txt", score(notes="0 a A4 1 50")), "--stems", "stems", "--watch"]
    with (
        save(held, "old").open() as player,
        subprocess.Popen(command, stderr=subprocess.PIPE) as watcher,
    ):
        try:
            assert b"output-in-use" in watcher.stderr.readline()
            player.close()
            wait_for(lambda: not list(Path().rglob(".itmoc-*")))
            assert len(read_wav("s.wav")) == len(read_wav("stems/a.wav")) == RATE
        finally:
            watcher.kill()
