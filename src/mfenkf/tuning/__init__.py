"""Choosing a filter's settings."""
