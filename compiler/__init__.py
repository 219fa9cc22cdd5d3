"""The front ends, lowering and graph passes. They import only the IR, and touch no user's file."""
