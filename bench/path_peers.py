"""Times adelie for bench/paths.py, whose PeerProcess describes the exchange.

It runs in an environment of its own, since adelie needs an older NumPy.
"""

import os
import sys
import time

import adelie
import numpy as np
from scipy import sparse


def main() -> None:
    os.chdir(sys.argv[1])
    y, entries = np.fromfile("y"), np.fromfile("entries")
    penalties = np.fromfile("penalties") / len(y)
    if os.path.exists("starts"):
        rows, starts = (np.fromfile(name).astype(np.int32) for name in ("rows", "starts"))
        matrix = sparse.csc_matrix((entries, rows, starts), (len(y), len(starts) - 1))
    else:
        matrix = entries.reshape(-1, len(y)).T
    for order in sys.stdin:
        start = time.perf_counter()
        fit = adelie.grpnet(
            adelie.matrix.sparse(matrix) if sparse.issparse(matrix) else matrix,
            adelie.glm.gaussian(y),
            lmda_path=penalties,
            tol=float(order.split()[1]),
            max_iters=10**7,
            early_exit=False,
            progress_bar=False,
        )
        seconds = time.perf_counter() - start
        fit.betas.toarray().tofile("answers")
        print(seconds, flush=True)


if __name__ == "__main__":
    main()
