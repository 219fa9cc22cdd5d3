"""Hints that name an option, which is a flag on the command line and an argument in Python."""

_FLAG_NAMES = {"format": "emit", "notation": "from", "plugins": "plugin"}
"""The options whose flag is not simply their name."""


class Hint(str):
    """A hint or a message for the command line, with its wording for Python in `in_python`."""

    in_python: str


def worded(on_command_line: str, in_python: str) -> Hint:
    hint = Hint(on_command_line)
    hint.in_python = in_python
    return hint


def option(name: str, value: object = None) -> Hint:
    """Names an option: `--rate 44100` on the command line, `rate=44100` in Python."""
    flag = "--" + _FLAG_NAMES.get(name, name.replace("_", "-"))
    setting = flag if value is None or value is True else f"{flag} {value}"
    return worded(f"`{setting}`", f"`{name}={'' if value is None else repr(value)}`")


def limit(name: str) -> Hint:
    """Names the option that changes one field of `Limits`."""
    return worded(f"`--limit {name}=N`", f"`limits=itmoc.Limits({name}=N)`")


def advise(template: str, *terms: str) -> Hint:
    """Makes a hint by putting a term, such as an `option`, in place of each `{}`."""
    return worded(template.format(*terms), template.format(*map(for_python, terms)))


def for_python(text: str) -> str:
    """Returns a hint's wording for Python. Plain text is the same everywhere."""
    return text.in_python if isinstance(text, Hint) else text
