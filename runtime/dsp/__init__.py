"""Signal processing that knows nothing of graphs or scores.

SciPy has much of it, but importing `scipy.signal` takes longer than most whole renders.
"""
