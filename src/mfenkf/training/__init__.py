"""Autoencoder training: the only package that imports torch and Lightning."""
