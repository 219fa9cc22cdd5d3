"""Encodes the title and the artist for WAV and MP3 files."""

import struct

from itmoc.ir.graph import Tags

_LONGEST = 1000


def texts_of(tags: Tags) -> dict[str, str]:
    """Returns the tags that are set, shortened and cleaned so that every format can hold them."""
    given = {name: text for name, text in tags._asdict().items() if text}
    return {
        name: text[:_LONGEST].replace("\0", " ").encode("utf-8", "replace").decode()
        for name, text in given.items()
    }


def chunk(name: bytes, content: bytes) -> bytes:
    """Builds a RIFF chunk: a 4-byte name, a 4-byte size, and the content padded to be even."""
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def riff_chunks(tags: Tags) -> bytes:
    """Encodes the tags as both an `INFO` and an ID3 chunk, since some programs read only one."""
    names = {"title": b"INAM", "artist": b"IART"}
    info = b"".join(chunk(names[n], text.encode() + b"\0") for n, text in texts_of(tags).items())
    return info and chunk(b"LIST", b"INFO" + info) + chunk(b"id3 ", id3(tags))


def id3(tags: Tags) -> bytes:
    """Encodes the tags as an ID3v2.3 tag with UTF-16 text, which Windows can read."""
    names, frames = {"title": b"TIT2", "artist": b"TPE1"}, b""
    for name, text in texts_of(tags).items():
        content = b"\1" + ("\ufeff" + text).encode("utf-16-le")
        frames += names[name] + struct.pack(">IH", len(content), 0) + content
    size = bytes(len(frames) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return frames and b"ID3\3\0\0" + size + frames
