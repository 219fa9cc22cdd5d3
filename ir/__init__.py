"""The data that passes between the stages: the Score, the Graph, and what they name."""
