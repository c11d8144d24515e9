"""Plan inland port investments under uncertain freight demand.

The names in `__all__` are the public surface. Every module under this package is private.
Each name is imported when it is first used, so that `import mkarns` is instant.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
