"""The workflow's jobs: each reads files, calls the library and writes files.

The command ``MODULE[.FUNCTION] ARGUMENT...`` calls a module's ``run``, or the named function.
"""
