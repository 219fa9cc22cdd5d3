"""The editor features, in terms of offsets and spans. Nothing here knows a protocol."""
