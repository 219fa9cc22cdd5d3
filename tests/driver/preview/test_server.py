"""What the server gives, and to whom. The saves here are compiled by hand, with no watcher."""

import json
import os
import tracemalloc
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLE_SCORES, RATE, pitch, save, score

import itmoc
from itmoc.files.inputs import Disk
from itmoc.files.paths import stamp
from itmoc.options import gather
from itmoc.preview.messages import answer
from itmoc.preview.recompiler import Recompiler
from itmoc.preview.server import serving
from itmoc.preview.sound import CHUNK, Reader
from itmoc.preview.take import Abandoned, Buttons

DUET = """bpm 60
instrument low saw pan=-0.5 effect echo delay=0.4 decay=0.5 end
instrument high sine end
master effect overdrive threshold=0.2 end
pattern main 1 0 low A2 2 30  1 high A5 4 20  4 low E3 1 30 end
"""


@pytest.fixture
def serve(client_for):
    with ExitStack() as stack:

        def start(path, **given):
            options = gather(given)
            recompiler = Recompiler(str(path), options, Disk(options.limits))
            recompiler.compile()
            client = client_for(stack.enter_context(serving(recompiler, 0)))
            client.recompiler, client.take = (
                recompiler,
                recompiler.state.take and recompiler.state.take.id,
            )
            return client

        yield start


def chunks(served, numbers=None, query=""):
    """Shaped `(frames, channels)`."""
    piece = served.piece(served.take)
    numbers = numbers or range(-(-piece["frames"] // CHUNK))
    replies = [served.get(f"/takes/{served.take}/chunks/{n}?{query}") for n in numbers]
    return np.hstack(
        [np.frombuffer(each.body, "<f4").reshape(piece["channels"], -1) for each in replies]
    ).T


def codes(served):
    return [each.code for each in served.recompiler.state.diagnostics]


@pytest.mark.parametrize(
    "options", [{}, {"start": 0.7, "end": 4.2}, {"quality": "high", "rate": 22050}]
)
def test_the_chunks_are_the_render(serve, options):
    path = save("s.loops", DUET)
    assert np.allclose(
        chunks(serve(path, **options)), itmoc.render(path, **options).samples, atol=1e-6
    )


def test_chunks_in_any_order(serve):
    served = serve(save("s.loops", DUET))
    whole = chunks(served)
    for number in 2, 0, 3, 3, 1:
        assert np.allclose(chunks(served, [number]), whole[number * CHUNK :][:CHUNK], atol=1e-4)
    assert served.get(f"/takes/{served.take}/chunks/4").status == 404


def test_a_solo_goes_through_the_master_at_the_level_of_the_mix(serve):
    path = save("s.loops", DUET)
    gain = 10 ** (-1 / 20) / abs(itmoc.render(path).samples).max()
    expected = gain * itmoc.render(path, solo="high").samples
    assert np.allclose(chunks(serve(path, normalize=True), query="mute=1"), expected, atol=1e-5)


@pytest.mark.parametrize("path", ["s.loops", "s.json"])
def test_the_buttons_of_buses_act_as_the_flags_do(serve, cli, path):
    text = DUET.replace("high sine end", "high sine send hall end bus hall effect room time=1 end")
    assert cli(save("s.loops", text), "-o", "s.json").status == 0
    served = serve(path)
    piece = served.piece(served.take)
    assert (piece["tracks"], piece["feeders"]) == (["low", "high", "hall"], [[], [], ["high"]])
    assert piece["notes.track"].tolist() == [0, 1, 0]
    for query, flags in (
        ("mute=4", {"mute": "hall"}),
        ("solo=4", {"solo": "hall"}),
        ("solo=2", {"solo": "high"}),
        ("solo=2&mute=4", {"solo": "high", "mute": "hall"}),
    ):
        expected = itmoc.render(path, **flags).samples
        assert np.allclose(chunks(served, query=query), expected, atol=1e-6)


def test_the_flags_press_the_buttons(serve):
    served = serve(save("s.loops", DUET), solo="low")
    piece = served.piece(served.take)
    assert (piece["tracks"], piece["mute"], piece["solo"]) == (["low", "high"], [], [0])


@pytest.mark.parametrize("rate", [2000, 192_000])
def test_a_rate_that_browsers_lack_is_resampled(serve, rate):
    served = serve(save("s.loops", score(notes="0 a A4 3 50")), rate=rate)
    assert served.piece(served.take)["rate"] == 48000
    assert pitch(chunks(served, [1])[:, 0], 48000) == pytest.approx(440, abs=0.1)
    assert len(chunks(served)) == 3 * 48000


def test_the_outline_and_its_warning(serve):
    path = save("s.loops", score(notes="0 a A4 1 50 2 a A4+E5 12 90"))
    served = serve(path, start=1.0)
    body, step = (
        served.get(f"/takes/{served.take}/outline").body,
        served.piece(served.take)["columnFrames"],
    )
    samples = itmoc.render(path, start=1.0).samples
    columns = np.split(samples, range(step, len(samples), step))
    assert np.allclose(
        np.frombuffer(body, "<f4").reshape(-1, 2), [(c.min(), c.max()) for c in columns]
    )
    served.get(f"/takes/{served.take}/outline")
    assert codes(served) == ["clipping"]


def test_the_file_is_that_of_a_render(serve, cli):
    path = save('étude "1".loops' if os.name == "posix" else "étude.loops", DUET)
    served = serve(path, bits=24, lufs=-20, solo="low", tail=True)
    reply = served.get(f"/takes/{served.take}/file")
    assert (
        cli(
            path, "-o", "x.wav", *["--bits", "24", "--lufs", "-20", "--solo", "low", "--tail"]
        ).status
        == 0
    )
    assert reply.body == Path("x.wav").read_bytes()
    assert reply.headers["Content-Disposition"].startswith(
        "attachment; filename*=UTF-8''%C3%A9tude"
    )


def test_a_file_that_cannot_be_written_is_a_diagnostic(serve):
    served = serve(save("s.loops", score(notes="20000 a A4 1 50")), rate=96000, bits="float")
    assert served.get(f"/takes/{served.take}/file").status == 422
    assert codes(served) == ["wav-too-large"]


def test_notes_bars_and_spans(serve):
    text = """# 🎹 counts twice in JavaScript
    bpm 120 instrument a sine end pattern up 1 0 a C4>D4 1 50 end
    pattern main 1 0 a A4 2 80  4 master meter=3/4 bpm=60  4 @up repeat=4 end"""
    served = serve(save("s.loops", text))
    piece = served.piece(served.take)
    assert piece["notes.start"].tolist() == [0, 2, 3, 4, 5] and piece["notes.end"][0] == 1
    assert piece["notes.key"][:2].tolist() == [69, 60] and piece["notes.slide"][1] == 2
    assert piece["grid.bars"].tolist() == [0, 2, 5]
    assert piece["grid.beats"].tolist() == [0, 0.5, 1, 1.5, 2, 3, 4, 5]
    assert (piece["calls.start"][0], piece["calls.end"][0]) == (2, 6)
    units = piece["documents"][0]["text"].encode("utf-16-le")
    assert [
        units[2 * piece["spans.start"][i] : 2 * piece["spans.end"][i]].decode("utf-16-le")
        for i in (*piece["notes.origin"][:2], *piece["calls.origin"])
    ] == ["0 a A4 2 80", "0 a C4>D4 1 50", "4 @up repeat=4"]


@pytest.mark.parametrize("path", EXAMPLE_SCORES)
def test_every_example(serve, path):
    served = serve(path)
    piece = served.piece(served.take)
    assert len(piece["notes.start"]) and (np.diff(piece["notes.start"]) >= 0).all()
    assert bool(piece["documents"]) == (path.suffix != ".mid") == (piece["notes.origin"] >= 0).all()


def test_a_stored_graph_has_notes_and_tracks(serve, cli):
    path = save("s.loops", DUET)
    assert cli(path, "-o", "s.json").status == 0
    served = serve("s.json")
    piece = served.piece(served.take)
    assert (
        piece["tracks"] == ["low", "high"]
        and not piece["documents"]
        and not len(piece["grid.bars"])
    )
    assert piece["notes.key"].tolist() == [45, 81, 52] and piece["notes.track"].tolist() == [
        0,
        1,
        0,
    ]
    assert np.allclose(
        chunks(served, query="mute=2"), itmoc.render(path, solo="low").samples, atol=1e-6
    )


def test_a_stored_graph_has_the_notes_of_a_bank(serve, cli):
    save("bank.sfz", "<region> sample=tone.wav pitch_keycenter=69 loop_mode=loop_continuous " * 2)
    path = save("s.loops", score("sfz file=bank.sfz", "0 a C4 1 50  1 a G5 0.5 80  1 a E2 1 50"))
    assert cli(path, "-o", "s.json").status == 0
    served = serve("s.json")
    piece = served.piece(served.take)
    notes = zip(*(piece[f"notes.{name}"] for name in ("start", "end", "key")), strict=True)
    assert sorted(notes) == [(0, 1, 60), (1, 1.5, 79), (1, 2, 40)]
    assert piece["tracks"] == ["a"] and piece["formats"] == ["wav", "mp3", "ogg"]


@pytest.mark.parametrize("format", ["flac", "loops", "../s.loops", ""])
def test_only_the_offered_formats_are_served(serve, format):
    served = serve(save("s.loops", score()))
    assert served.get(f"/takes/{served.take}/file?format={format}").status == 400


def test_a_download_shows_what_its_format_cannot_hold(serve):
    served = serve(save("s.loops", score(notes="0 a A4 1 50")), loop=True)
    assert served.get(f"/takes/{served.take}/file?format=mp3").status == 200
    assert codes(served) == ["unmarked-loop"]


@pytest.mark.parametrize(
    "message",
    [
        "", "[" * 100_000, "null", '{"pattern": 1}', '{"pattern": "other"}',
        '{"file": "tone.wav", "line": 1, "column": 1}', '{"file": "s.loops", "line": "x", "column": 1}',
    ],
    ids=lambda message: message[:30],
)  # fmt: skip
def test_a_message_about_nothing_in_the_score_is_ignored(serve, capsys, message):
    recompiler = serve(save("s.loops", score())).recompiler
    before = recompiler.state
    answer(message, recompiler)
    assert recompiler.state is before and not capsys.readouterr().out


def test_a_stored_graph_with_no_tracks(serve, cli):
    graph = json.loads(cli(save("s.loops", score()), "--emit", "json").out)
    graph["nodes"] = graph["nodes"][:2]
    served = serve(save("s.json", json.dumps(graph)))
    assert served.piece(served.take)["tracks"] == ["sound"]
    assert chunks(served).any() and not chunks(served, query="mute=1").any()


def test_a_mistake_keeps_the_take_and_a_good_save_replaces_it(serve):
    served = serve(save("s.loops", score()))
    for spoil, code in (
        (lambda: save("s.loops", score("sin")), "unknown-type"),
        (lambda: save("s.loops", score("sine" + " effect gain gain=1000" * 14)), "overflow"),
        (lambda: os.remove("s.loops"), "unreadable-input"),
    ):
        spoil()
        served.recompiler.compile()
        assert codes(served) == [code] and len(chunks(served)) == RATE
    save("s.loops", score("saw"))
    served.recompiler.compile()
    assert not codes(served) and served.get(f"/takes/{served.take}/chunks/0").status == 410


def test_a_file_that_was_read_in_mid_save_changes_nothing(serve):
    served = serve(save("s.melo", "c d e"))
    before = served.recompiler.state
    save("s.melo", "")
    is_written = iter([False, True, True]).__next__
    assert not served.recompiler.compile(is_written) and served.recompiler.state is before
    assert served.recompiler.compile().take.signal.frames == 0  # It has stayed empty.


def test_a_plugin_file_is_watched(serve):
    plugin = save("mine.py", "")
    served = serve(save("s.loops", score()), plugins=[str(plugin)])
    assert served.recompiler.disk.seen[os.path.abspath(plugin)] == stamp(str(plugin))


def test_an_impulse_response_is_watched(serve):
    path = save("s.loops", score("saw effect convolve file=tone.wav effect room", "0 a A3 3 2"))
    served = serve(path)
    assert served.recompiler.disk.seen[os.path.abspath("tone.wav")] == stamp("tone.wav")
    assert np.allclose(chunks(served), itmoc.render(path).samples, atol=1e-6)


def test_an_hour_is_never_held_and_can_be_abandoned(serve):
    take = serve(save("s.loops", score(notes="0 a A4 1 50 3599 a A4 1 50"))).recompiler.state.take
    reader, size = Reader(take, Buttons()), 0
    tracemalloc.start()
    while columns := reader.outline():
        size += len(columns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1e6 < size < 5e6 and peak < 100e6  # The samples are 635 MB.

    reader = Reader(take, Buttons())
    reader.abandoned.set()
    with pytest.raises(Abandoned):
        reader.outline()


@pytest.mark.parametrize(
    ("headers", "page", "rest"),
    [
        ({}, 200, 200),
        (
            {
                "Host": "localhost:9",
                "Origin": "http://localhost:9",
                "Sec-Fetch-Site": "same-origin",
            },
            200,
            200,
        ),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 200, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, 403, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "no-cors"}, 403, 403),
        ({"Host": "music.example"}, 403, 403),
        ({"Host": "localhost.music.example"}, 403, 403),
        ({"Host": ""}, 403, 403),
        ({"Origin": "http://music.example"}, 403, 403),
        ({"Origin": "http://127.0.0.1:9"}, 403, 403),
        ({"Origin": "null"}, 403, 403),
    ],
)
def test_who_is_answered(serve, headers, page, rest):
    served = serve(save("s.loops", score()))
    paths = [
        "/main.js",
        *(f"/takes/{served.take}{end}" for end in ("", "/chunks/0", "/outline", "/file")),
    ]
    assert served.get("/", headers).status == page
    assert {served.get(path, headers).status for path in paths} == {rest}
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    assert served.get("/status", headers | upgrade).status == (101 if rest == 200 else 403)


def test_no_file_is_served_by_its_path(serve):
    path = save("s.loops", score())
    served = serve(path)
    assert served.address.startswith("http://127.0.0.1:")
    for asked in (
        "/s.loops",
        "/tone.wav",
        "/../routes.py",
        "/%2e%2e/routes.py",
        f"/{path.resolve().as_posix()}",
    ):
        assert served.get(asked).status == 404
    assert served.get(f"/takes/{served.take}/chunks/0?solo=-1").status == 400
    headers = served.get("/main.js").headers
    assert headers["Content-Type"].startswith("text/javascript")
    assert headers["Content-Security-Policy"].startswith("default-src 'self';")
