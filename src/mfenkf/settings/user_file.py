"""Lends its name to a user's file whose own name is that of another module, such as wave.py."""
