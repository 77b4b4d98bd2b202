"""What the tests of files share."""

import numpy as np

TABLE = [[1.5, -2, 0.25], [4, 5e-3, 6]]


def read(lacuna, path, columns):
    """The matrix in a file, as the product with each unit vector shows it."""
    return lacuna.measure(np.eye(columns), matrix=path).reshape(columns, -1).T
