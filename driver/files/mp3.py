"""Finds the true length of an MP3 file, by walking its frames.

libsndfile reads only as far as it expects the sound to last. It takes that from a Xing header, and
where there is none it divides the file's size by that of the first frame. A variable-rate file that
opens with a large frame is then cut short. So libsndfile is given only that file's MPEG frames,
padded so that its estimate cannot be too low, and is asked for the length that was counted.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_KILOBITS = {
    (1, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (1, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (1, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (2, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (2, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (2, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
"""The bit rates in kbit/s, by MPEG version and layer. Version 2.5 shares version 2's."""
_RATES = (44100, 48000, 32000)
_RATE_DIVISORS = {0b11: 1, 0b10: 2, 0b00: 4}
_SYNC = re.compile(rb"\xff[\xe2-\xff]|ID3[\2-\4]")
_LENGTH_TAG = re.compile(rb"(?:Xing|Info)\0\0\0[\1\3\5\7\11\13\15\17](....)", re.DOTALL)
"""The pattern of a Xing or Info header that holds a count of MPEG frames."""


class _MpegFrame(NamedTuple):
    start: int
    size: int
    length: int
    """The number of audio frames that it decodes to."""
    stream: tuple[int, int, bool]
    """The rate, the layer and whether it is mono, which all frames of one sound share."""


class Stream(NamedTuple):
    data: bytes
    length: int | None
    """The number of audio frames, or None if the file's own header gives it."""
    cut_off: bool = False


def measured(data: bytes) -> Stream | None:
    """Counts an MP3's length. Returns None if no frame is found, as with a free bit rate."""
    frames = list(_frames(data))
    if not frames:
        return None
    first = frames[0]
    if tag := _LENGTH_TAG.search(data, first.start, first.start + 64):
        promised = int.from_bytes(tag[1])
        if len(frames) <= promised + 2:  # More frames than that are files joined end to end.
            return Stream(data[first.start :], None, cut_off=len(frames) < promised)
        frames = frames[1:]

    cut_off = frames[-1].start + frames[-1].size > len(data)
    frames = frames[:-1] if cut_off else frames
    joined = b"".join(data[frame.start : frame.start + frame.size] for frame in frames)
    estimate_reaches_the_end = (len(frames) + 1) * (frames[0].size + 1)
    padded = joined.ljust(estimate_reaches_the_end, b"\0")
    return Stream(padded, len(frames) * first.length, cut_off)


def _frames(data: bytes) -> Iterator[_MpegFrame]:
    """Yields the MPEG frames. After a tag or junk, a header counts only if another follows it."""
    at, stream = 0, None
    while found := _SYNC.search(data, at):
        in_sync, at = stream and found.start() == at, found.start()
        if found[0].startswith(b"ID3"):
            at += 10 + sum(byte << 7 * i for i, byte in enumerate(data[at + 6 : at + 10][::-1]))
            continue
        frame = _frame_at(data, at)
        if frame and not in_sync:
            following = _frame_at(data, at + frame.size)
            frame = frame if following and following.stream == frame.stream else None
        if frame and stream in (None, frame.stream):
            yield frame
            at, stream = at + frame.size, frame.stream
        else:
            at += 1


def _frame_at(data: bytes, at: int) -> _MpegFrame | None:
    header = int.from_bytes(data[at : at + 4])

    def bits(lowest: int, count: int) -> int:
        return header >> lowest & (1 << count) - 1

    divisor, layer = _RATE_DIVISORS.get(bits(19, 2)), 4 - bits(17, 2)
    bit_rate, rate_index, padding = bits(12, 4), bits(10, 2), bits(9, 1)
    if bits(21, 11) != 0x7FF or not divisor or layer == 4 or bit_rate in (0, 15) or rate_index == 3:
        return None
    version, rate = min(divisor, 2), _RATES[rate_index] // divisor
    length = 384 if layer == 1 else 576 if (version, layer) == (2, 3) else 1152
    slot = 4 if layer == 1 else 1
    slots = length * 1000 * _KILOBITS[version, layer][bit_rate - 1] // (8 * slot * rate)
    return _MpegFrame(at, (slots + padding) * slot, length, (rate, layer, bits(6, 2) == 0b11))
