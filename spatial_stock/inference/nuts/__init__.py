"""Markov chains for large smooth posteriors: NUTS, its checks, and evidence by bridge sampling."""
