"""Marks a loop in an Ogg or FLAC file, with the Vorbis comments `LOOPSTART` and `LOOPLENGTH`.

libsndfile writes only the few comments that it knows. So it is given two of those as stand-ins,
each as long as the real one, and they are overwritten in the headers that it makes.
"""

import re
import struct
import zlib

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_PAGE_HEADER, _CHECKSUM = 27, slice(22, 26)


def _comments(loop: range) -> dict[str, str]:
    """Gives each comment of a loop, by the name of the tag that stands in for it."""
    marks = {"license": f"LOOPSTART={loop.start}", "genre": f"LOOPLENGTH={len(loop)}"}
    return marks if loop else {}


def stand_ins(loop: range) -> dict[str, str]:
    """Gives the tags that keep room for the comments of a loop."""
    return {tag: "-" * (len(text) - len(f"{tag}=")) for tag, text in _comments(loop).items()}


def with_loop_comments(opening: bytes, loop: range) -> bytes:
    """Replaces the stand-ins in the first bytes of a file, which hold all of its headers."""
    for tag, text in _comments(loop).items():
        size = struct.pack("<I", len(text))
        found = re.search(b"(?i)" + re.escape(size + f"{tag}=".encode()), opening)
        assert found
        at = found.start() + len(size)
        opening = opening[:at] + text.encode() + opening[at + len(text) :]
    return _with_checksums(opening) if loop and opening.startswith(b"OggS") else opening


def _with_checksums(pages: bytes) -> bytes:
    """Computes each Ogg page's checksum afresh. It is zlib's, mirrored and never inverted."""
    mended, at = bytearray(), 0
    while at < len(pages):
        body = at + _PAGE_HEADER + pages[at + _PAGE_HEADER - 1]
        page = bytearray(pages[at : body + sum(pages[at + _PAGE_HEADER : body])])
        page[_CHECKSUM] = bytes(4)
        checksum = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        page[_CHECKSUM] = checksum.to_bytes(4, "big").translate(_MIRRORED)
        mended, at = mended + page, at + len(page)
    return bytes(mended)
