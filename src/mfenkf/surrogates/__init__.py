"""Couplings between a full and a reduced space, and the models they induce."""
