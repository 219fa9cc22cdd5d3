"""From a compiled piece to what is written or heard."""
