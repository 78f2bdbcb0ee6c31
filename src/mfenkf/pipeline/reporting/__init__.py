"""Summaries, tables, figures and claims: the only package that imports matplotlib."""
