"""Particle MCMC on any noisy likelihood whose prior is standard normal. Nothing here knows of epidemics."""
