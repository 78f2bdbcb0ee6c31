"""Multifidelity ensemble Kalman filters with POD and autoencoder surrogates.

The names in ``__init__.pyi`` are the whole public API. Each is imported on first use, so that
a program pays for torch or xarray only if it needs them.
"""

__version__ = "0.3.0"


def __getattr__(name: str) -> object:
    # Reading the list takes as long as the rest of a cell's command, which uses no public name.
    import lazy_loader

    find, _, names = lazy_loader.attach_stub(__name__, __file__)
    value = names if name == "__all__" else find(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    from mfenkf import __all__

    return sorted([*__all__, "__version__"])
