import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import EXAMPLES, ITMOC, read_wav, save, score, spawn, wait_for

import itmoc
from itmoc.batch import scheduling
from itmoc.options import Options

MIXED = [EXAMPLES / name for name in ("canon.loops", "ode.melo", "round.mm0", "korobeiniki.mid")]


def same_as_single_runs(paths, folder):
    return all(
        (Path(folder) / f"{Path(p).stem}.wav").read_bytes() == itmoc.render(p).to_bytes()
        for p in paths
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_score_does_not_stop_the_others(jobs):
    run = spawn(
        save("bad.txt", "bpm"), *MIXED, "gone.txt", "--out-dir", "out/wav", "-j", jobs, text=True
    )
    assert run.returncode == 1
    assert run.stderr.endswith("4 of 6 scores written to out/wav; failed: bad.txt, gone.txt\n")
    assert len(os.listdir("out/wav")) == 4 and same_as_single_runs(MIXED, "out/wav")


def test_a_worker_that_dies_takes_no_other_score_with_it():
    good = [save(f"good{i}.melo", "c") for i in range(9)]
    plugin = save("crash.py", "import os; os._exit(9)")
    run = spawn(
        good[0],
        save("bad.txt", score("kazoo")),
        *good[1:],
        "--plugin",
        plugin,
        "--out-dir",
        "out",
        "-j",
        2,
        text=True,
    )
    assert run.stderr.endswith("9 of 10 scores written to out; failed: bad.txt\n")
    assert same_as_single_runs(good, "out")


def test_two_inputs_for_one_output_are_refused_before_any_work(cli):
    run = cli(MIXED[0], save("a/x.melo", "c"), save("b/x.mm0", "c"), "--out-dir", "out")
    assert run.status == 2 and "would both write `x.wav`" in run.err
    assert not os.path.exists("out")


def test_no_score_overwrites_the_sample_of_another(cli):
    before = Path("tone.wav").read_bytes()
    assert (
        cli(
            save("tone.melo", "c"),
            save("s.txt", score("sampler sample=tone.wav root=C4")),
            "--out-dir",
            ".",
        ).status
        == 2
    )
    assert Path("tone.wav").read_bytes() == before


def test_render_many():
    with ThreadPoolExecutor(2) as pool:
        results = itmoc.render_many(
            ["gone.txt", *MIXED[1:3]], "out", executor=pool, format="flac", rate=8000
        )
    assert [result.output for result in results] == [
        None,
        str(Path("out/ode.flac")),
        str(Path("out/round.flac")),
    ]
    assert results[0].diagnostics[0].code == "unreadable-input"


def test_an_executor_that_fails_is_reported():
    pool = ThreadPoolExecutor()
    pool.shutdown()
    (result,) = itmoc.render_many(MIXED[:1], "out", executor=pool)
    assert (
        result.diagnostics[0].code == "worker-failed"
        and "shutdown" in result.diagnostics[0].message
    )


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def refuse_files_in(folder):
    """Makes a worker behave as if it did not share the folder."""
    import sys

    def hook(event, arguments):
        if event == "open" and str(arguments[0]).startswith(folder):
            raise FileNotFoundError(arguments[0])

    os.chdir("/")
    sys.addaudithook(hook)


def test_dask_with_no_shared_disk_and_a_lost_worker(cluster, work):
    shutil.copytree(EXAMPLES / "samples", "samples")
    paths = [save(f"{i}-{path.name}", path.read_bytes()) for i in range(6) for path in MIXED]
    cluster.run(refuse_files_in, str(work))
    victim = min(cluster.run(os.getpid).values())
    done_at_loss = []

    def lose_a_worker():
        wait_for(lambda: any(cluster.processing().values()))
        os.kill(victim, 9)
        done_at_loss.append(len(os.listdir("out")))

    (killer := threading.Thread(target=lose_a_worker)).start()
    results = itmoc.render_many(paths, "out", executor=cluster.get_executor(pure=False))
    killer.join()
    assert done_at_loss[0] < len(paths) and all(result.output for result in results)
    assert same_as_single_runs(paths, "out")

    address = cluster.scheduler.address
    assert (
        spawn(
            *paths[:4], save("bad.melo", "("), "--out-dir", "flag", "--scheduler", address
        ).returncode
        == 1
    )
    assert same_as_single_runs(paths[:4], "flag")


def test_a_scheduler_with_no_workers_says_what_it_waits_for(work):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster:
        command = [*ITMOC, MIXED[1], "--out-dir", "out", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            assert run.stderr.readline().startswith("warning[no-workers]: waiting for a worker")
            cluster.scale(1)
            assert run.wait(120) == 0
    assert same_as_single_runs(MIXED[1:2], "out")


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(
        scheduling, "_on_workers", lambda *arguments: asked.append(arguments[2]) or []
    )
    tasks = [scheduling.Task(f"{i}.melo", f"{i}.wav", Options()) for i in range(99)]
    list(scheduling.run(tasks, "wav", None, 80))
    assert asked == [61]


@pytest.mark.parametrize("executor", ["None", "ProcessPoolExecutor(2)"])
def test_a_plugin_that_spawned_workers_never_hear_of(executor):
    program = f"""
import attrs, itmoc, multiprocessing, threading
from concurrent.futures import ProcessPoolExecutor

def main():
    @attrs.frozen
    class Half(itmoc.Effect): ...

    itmoc.register(Half)(lambda effect, context: lambda block, start: block / 2)
    multiprocessing.set_start_method("spawn")
    threading.Thread(target=threading.Event().wait, daemon=True).start()  # So none is forked.
    for result in itmoc.render_many(["a.txt", "b.txt", "c.txt"], "out", executor={executor}):
        print(*(each.code for each in result.diagnostics))

if __name__ == "__main__":
    main()
"""
    for name, effect in zip("abc", ("half", "half", "kazoo"), strict=True):
        save(f"{name}.txt", score(f"sine effect {effect}"))
    command = [sys.executable, save("program.py", program)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (run.stdout, run.stderr) == ("\n\nunknown-effect\n", "")
    assert abs(read_wav("out/a.wav")).max() == abs(read_wav("out/b.wav")).max() == 16383


def test_a_system_with_no_process_to_spare(cli, monkeypatch):
    def refuse():
        raise BlockingIOError(11, "Resource temporarily unavailable")

    monkeypatch.setattr(scheduling, "Worker", refuse)
    run = cli(*MIXED[1:3], "--out-dir", "out", "-j", 2)
    assert run.status == 1 and run.err.count("worker-failed") == 2
