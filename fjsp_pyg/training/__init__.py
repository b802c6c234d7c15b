"""Training a policy. The names in `__init__.pyi` are those that an algorithm of your own needs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
