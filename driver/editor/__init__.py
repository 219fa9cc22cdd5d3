"""What an editor can ask about a score, in offsets and spans. Nothing here knows a protocol."""
