"""The networks, in plain PyG. They define what the copies in `fast` must compute."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
