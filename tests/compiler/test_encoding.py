"""Scores as people really save them."""

import codecs
import os
import unicodedata
from pathlib import Path

import pytest
from helpers import faults, needs_posix, read_wav, save, score, spawn
from numpy.testing import assert_array_equal

import itmoc

CLEAN = """# Ёлочка: партия баса
bpm 120.5
instrument чай sampler
    sample="мои звуки/йод.wav"
    root=C#4
    loop=100,1999
    attack=0.05
end
pattern main 4
    0 чай Bb3 1.5 50
end
"""
WESTERN = (
    CLEAN.replace("Ёлочка: партия баса", "Noël à Besançon")
    .replace("чай", "flûte")
    .replace("мои звуки/йод", "été")
)
FORMS = {
    "UTF-8 BOM": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 LE": codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 LE, no BOM": CLEAN.encode("utf-16-le"),
    "UTF-16 BE, no BOM": CLEAN.encode("utf-16-be"),
    "Windows-1251": CLEAN.encode("cp1251"),
    "Windows-1252": WESTERN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace("    ", "\t").replace("Bb3 ", "Bb3\t"),
    "no-break spaces": CLEAN.replace("  ", "\xa0").replace("Bb3 ", "Bb3\xa0"),
    "zero-width beside spaces": CLEAN.replace("\n", "\u200b\n\u200b").replace("=", "\u200b="),
    "zero-width in words": CLEAN.replace("sampler", "sam\u200bpler").replace("Bb3", "B\u200bb3"),
    "zero-width for spaces": CLEAN.replace(" чай ", "\u200bчай\u200b"),
    "spaces around =": CLEAN.replace("=", " = "),
    "space after the comma": CLEAN.replace(",", ", "),
    "sharp and flat signs": CLEAN.replace("C#", "C♯").replace("Bb", "B♭"),
    "curly quotes": CLEAN.replace('="', "=“").replace('v"', "v”"),
    "guillemets": CLEAN.replace('="', "=«").replace('v"', "v»"),
    "decimal commas": CLEAN.replace("0.", "0,").replace("1.5", "1,5"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "half decomposed": CLEAN.replace("чай", unicodedata.normalize("NFD", "чай"), 1),
    "backslashes": CLEAN.replace("мои звуки/", ".\\мои звуки\\"),
    "home folder": CLEAN.replace("мои", "~/мои"),
}


@pytest.fixture
def clean(work, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(work))
    for name in ("мои звуки/йод.wav", "été.wav"):
        save(name, Path("tone.wav").read_bytes())
    return itmoc.render(text=CLEAN).samples


@pytest.mark.parametrize("form", FORMS)
def test_the_same_sound(clean, form):
    audio = itmoc.render(save("s.txt", FORMS[form]))
    assert clean.any() and not audio.diagnostics
    assert_array_equal(audio.samples, clean)


@pytest.mark.parametrize("form", FORMS)
def test_fmt_keeps_the_sound_encoding_and_line_ends(cli, clean, form):
    path = save("s.txt", FORMS[form])
    before = path.read_bytes()
    assert cli("fmt", path).status == cli("fmt", "--check", path).status == 0
    assert_array_equal(itmoc.render(path).samples, clean)
    after = path.read_bytes()
    assert after[:20] == before[:20] and (b"\r" in after, b"\n" in after) == (
        b"\r" in before,
        b"\n" in before,
    )


def test_a_decomposed_name_on_disk(clean):
    os.rename("мои звуки/йод.wav", unicodedata.normalize("NFD", "мои звуки/йод.wav"))
    assert not itmoc.compile(text=CLEAN).diagnostics


def test_a_western_word_that_is_mostly_accents(clean):
    assert not itmoc.compile(
        save("s.txt", score("sampler sample=été.wav root=C4").encode("cp1252"))
    ).diagnostics


def test_a_named_encoding(clean):
    assert_array_equal(
        itmoc.render(save("s.txt", CLEAN.encode("koi8-r")), encoding="koi8-r").samples, clean
    )


def test_an_ascii_locale(clean):
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    path = save("ноты.txt", CLEAN + "instrument лишний sine end")
    run = spawn(path, "-o", "x.wav", "--stems", "stems", env=environment)
    assert run.returncode == 0 and b"unused-instrument" in run.stderr
    assert len(read_wav("x.wav")) == len(read_wav("stems/чай.wav")) == len(clean)
    assert "чай" in spawn(path, "--emit", "notes", env=environment).stdout.decode()


@pytest.mark.parametrize(("name", "text"), [("s.melo", "c d\ne"), ("s.mm0", "c, ! нота\nd,\ne")])
def test_other_notations(name, text):
    expected = itmoc.render(save(name, text)).samples
    messy = text.replace("\n", "\xa0\u200b\r\n")
    assert_array_equal(itmoc.render(save(name, messy.encode("utf-16"))).samples, expected)


def test_a_cyrillic_pitch_in_a_code_page():
    (error,) = faults(save("s.txt", score(notes="0 a С4 1 50").encode("cp1251")))
    assert error.fix.text == "C4"


def test_a_sound_given_as_the_score():
    (error,) = faults("tone.wav")
    assert error.message == "this is a WAV file, not a score" and error.hint


@needs_posix("names, which differ by letter case")
def test_the_wrong_case_works_only_when_one_file_fits():
    text = score("sampler sample=KIT\\Kick.wav root=C4")
    save("kit/kick.wav", Path("tone.wav").read_bytes())
    assert [each.code for each in itmoc.compile(text=text).diagnostics] == ["sample-case"]
    save("kit/KICK.wav", b"")
    assert "fits several files" in faults(text=text)[0].message
