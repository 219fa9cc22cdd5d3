"""Lowers a Score's mixer: the routes from the instruments through the buses to the master."""

from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter

from itmoc.compiler.lowering.channels import ChannelReader
from itmoc.compiler.lowering.strips import fader
from itmoc.ir.changes import MASTER, send_prefix
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.instrument import MASTER_NAME, Bus, Instrument
from itmoc.ir.nodes import Mix, Track


def add_mixer(
    builder: GraphBuilder, signals: Iterable[tuple[int, int]], reader: ChannelReader, channels: int
) -> None:
    """Mixes down to the last node. `signals` pairs each instrument's position with its node."""
    score, owners = reader.score, reader.score.channels()
    feeds: dict[str, list[int]] = defaultdict(list)

    def route(signal: int, owner: int) -> None:
        channel = owners[owner]
        assert isinstance(channel, Instrument | Bus)
        track = builder.add(Track((signal,), channel.name))
        feeds[channel.routes.to].append(track)
        for bus, send in channel.routes.sends:
            gain = reader.moving(send, owner, send_prefix(bus)).gain
            feeds[bus].append(builder.effects(track, fader(gain)))

    for position, signal in signals:
        route(signal, position)

    buses = {each.name: (owner, each) for owner, each in owners.items() if isinstance(each, Bus)}
    outputs_first = TopologicalSorter({bus.name: bus.routes.buses for bus in score.buses})
    for name in reversed(list(outputs_first.static_order())):
        if feeds[name]:
            owner, bus = buses[name]
            keys = reader.moving(bus.common, owner)
            effects = *reader.effects(bus, owner), *fader(keys.volume)
            signal = builder.effects(builder.mix(feeds[name]), effects)
            route(builder.pan(signal, keys.pan) if keys.pan else signal, owner)

    inputs = tuple(feeds[MASTER_NAME])
    mix = builder.add(Mix(inputs)) if inputs else builder.silence(channels)
    volume = reader.moving(score.master.keys, MASTER).volume
    builder.effects(mix, [*reader.effects(score.master, MASTER), *fader(volume)])
