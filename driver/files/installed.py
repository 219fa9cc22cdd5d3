"""Finds the General MIDI banks that are installed on this machine, for `--soundfont auto`."""

import os
import sys

from itmoc.files.paths import with_home
from itmoc.support.diagnostics import failure
from itmoc.support.wording import quote

VARIABLE = "ITMOC_SOUNDFONT"
_ON_WINDOWS = {
    "PROGRAMFILES": "MuseScore 4/sound/MS Basic.sf3",
    "PROGRAMDATA": "soundfonts/default.sf2",
    "SYSTEMROOT": "System32/drivers/gm.dls",
}
_MUSESCORE = "Applications/MuseScore 4.app/Contents/Resources/sound/MS Basic.sf3"
_APPLE = "System/Library/Components/CoreAudio.component/Contents/Resources/gs_instruments.dls"
_IN_DATA_FOLDERS = (
    "sounds/sf2/default-GM.sf2",
    "sounds/sf3/default-GM.sf3",
    "soundfonts/default.sf2",
)
_SOURCES = dict.fromkeys(("win32", "darwin"), "MuseScore 4")


def bank_named(name: str) -> str:
    """Gives the path of the best installed bank for `auto`, unless a file has that name."""
    return installed_banks()[0] if name == "auto" and not os.path.isfile(name) else name


def installed_banks(system: str = sys.platform, root: str = "/") -> list[str]:
    """Lists the paths of the banks, best first and each file once, or fails if there is none."""
    chosen = with_home(os.environ.get(VARIABLE, ""))
    if chosen and not os.path.isfile(chosen):
        message = f"`{VARIABLE}` names {quote(chosen, 400)}, which is not a file"
        raise failure("missing-bank", message, "set it to the path of a bank, or unset it")

    places = _places(system, root)
    found: dict[str, str] = {}
    for path in filter(os.path.isfile, [chosen, *places]):
        found.setdefault(os.path.realpath(path), os.path.abspath(path))
    if not found:
        tried = ", ".join(quote(place, 400) for place in places)
        source = _SOURCES.get(system, "FluidR3 (on Debian, `fluid-soundfont-gm`)")
        hint = f"install {source}, or download a SoundFont and set `{VARIABLE}` to its path"
        raise failure("missing-bank", f"cannot find a General MIDI bank; tried {tried}", hint)
    return list(found.values())


def _places(system: str, root: str) -> list[str]:
    """Lists the paths at which a system, whose top folder is `root`, may have a bank."""
    home = os.path.expanduser("~")
    if system == "win32":
        pairs = [(os.environ.get(variable, ""), name) for variable, name in _ON_WINDOWS.items()]
    elif system == "darwin":
        pairs = [(home, _MUSESCORE), (root, _MUSESCORE), (root, _APPLE)]
    else:
        own = os.environ.get("XDG_DATA_HOME") or os.path.join(home, ".local/share")
        usual = [os.path.join(root, each) for each in ("usr/local/share", "usr/share")]
        listed = os.environ.get("XDG_DATA_DIRS")
        folders = [own, *(listed.split(os.pathsep) if listed else usual)]
        pairs = [(folder, name) for folder in folders for name in _IN_DATA_FOLDERS]
    return [os.path.normpath(os.path.join(*pair)) for pair in pairs if os.path.isabs(pair[0])]
