"""Inference for the model with its noise: the likelihood by a particle filter, and what follows from it."""
