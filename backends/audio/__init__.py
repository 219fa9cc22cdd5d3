"""The backends that write audio files."""
