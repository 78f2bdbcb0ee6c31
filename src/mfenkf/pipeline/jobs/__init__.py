"""The workflow's jobs: each reads files, calls the library and writes files.

``python -m mfenkf.pipeline.jobs MODULE[.FUNCTION] ARGUMENT...`` calls ``run`` or the named function.
"""
