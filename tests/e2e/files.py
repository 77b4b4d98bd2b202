"""What the tests of files share."""

import numpy as np

TABLE = [[1.5, -2, 0.25], [4, 5e-3, 6]]


def read(lacuna, path, columns):
    """The matrix in a file, as the product with each unit vector shows it."""
    return lacuna.measure(np.eye(columns), matrix=path).reshape(columns, -1).T


def save_for_bart(folder, **arrays):
    for name, array in arrays.items():
        (folder / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))}\n")
        np.complex64(array).T.tofile(folder / f"{name}.cfl")
