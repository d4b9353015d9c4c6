"""The loops of a particle filter. A change here recompiles nothing outside this folder."""
