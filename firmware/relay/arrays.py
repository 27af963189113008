"""ulab on a board, NumPy standing in for it elsewhere."""

import sys

if sys.implementation.name == "micropython":
    import ulab
    from ulab import numpy as np

    ARRAYS = "ulab " + ulab.__version__
else:
    import numpy as np

    ARRAYS = "numpy " + np.__version__

__all__ = ["ARRAYS", "np"]
