from attrs import frozen

import itmoc


@frozen
class Half(itmoc.Effect):
    """Halves the sound."""


@itmoc.register(Half)
def half(effect, context):
    return lambda block, start: block / 2
