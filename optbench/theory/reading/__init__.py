"""Reads a method's coefficients off its generator, by answering its calls with chosen vectors."""
