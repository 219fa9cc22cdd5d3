"""The library's sound does not depend on the threads that NumPy's BLAS has."""

import os
import subprocess
import sys

from helpers import save, score

PROGRAM = """if True:
    import hashlib, threading, itmoc, numpy, threadpoolctl
    before = threadpoolctl.threadpool_info()
    sounds = []
    def render():
        sounds.append(itmoc.render("s.loops").samples.tobytes())
    threads = [threading.Thread(target=render) for _ in range(3)]
    for each in threads: each.start()
    for each in threads: each.join()
    assert len(sounds) == 3 and len(set(sounds)) == 1
    assert threadpoolctl.threadpool_info() == before
    print(hashlib.md5(sounds[0]).hexdigest())
"""


def test_the_bytes_are_the_same_and_the_programs_setting_is_kept():
    save("s.loops", score("gm program=1", "0 a C2 4 90 1 a E3 4 70 2 a G4 4 50"))
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", PROGRAM], env=os.environ | {"OPENBLAS_NUM_THREADS": threads}
        )
        for threads in ("1", "2")
    }
    assert len(digests) == 1
