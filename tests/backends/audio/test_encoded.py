"""FLAC, Ogg and MP3 are streamed to their file."""

import errno
import io

import numpy as np
import pytest
import soundfile
from helpers import RATE

from itmoc.backends import write
from itmoc.backends.product import Product
from itmoc.runtime.signal import Signal
from itmoc.support.diagnostics import Report

NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, 10 * RATE).astype(np.float32)
FORMATS = pytest.mark.parametrize("format", ["flac", "ogg", "mp3"])


@FORMATS
def test_the_file_grows_as_the_sound_comes(format):
    file, sizes = io.BytesIO(), []
    signal = Signal.of_array(NOISE, RATE).watched(lambda *_: sizes.append(len(file.getvalue())))
    write(Product(format, Report(), signal, "16"), file)
    assert sizes[-1] > 0.5 * len(file.getvalue()) and file.tell() == len(file.getvalue())
    assert len(soundfile.read(io.BytesIO(file.getvalue()))[0]) == len(NOISE)


@FORMATS
@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_full_disk_is_an_error_wherever_it_comes(format, share):
    product, whole = Product(format, Report(), Signal.of_array(NOISE, RATE), "16"), io.BytesIO()
    write(product, whole)

    class Disk(io.BytesIO):
        def write(self, data):
            if self.tell() + len(data) > share * len(whole.getvalue()):
                raise OSError(errno.ENOSPC, "full")
            return super().write(data)

    with pytest.raises(OSError, match="full"):
        write(product, Disk())
