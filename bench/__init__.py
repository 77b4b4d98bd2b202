"""Races Lacuna against other sparse solvers. Run it with `./dev bench`."""

import os

# These would hold the peers' OpenBLAS to an older CPU. They are read when NumPy is imported.
for _setting in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_setting, None)
