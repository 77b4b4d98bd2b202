"""The Python client takes what people have, and its answers explain themselves."""

import pickle
import pydoc

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lacuna
from lacuna._options import CertifyOptions, RecoverOptions

matplotlib.use("agg")
rng = np.random.default_rng(0)
A = rng.normal(size=(20, 30))
X = 1.5 * np.eye(30)[2] - np.eye(30)[7]
TABLE = pd.DataFrame(A).add_prefix("g")


def test_a_table_gives_named_coefficients(client):
    table = TABLE.assign(g0=A[:, 0] > 0, g1=pd.array(range(20), "Int64"))
    answer = client.recover(table, pd.Series(A @ X))
    assert answer.named == pytest.approx({"g2": 1.5, "g7": -1})
    assert repr(answer).startswith("Recovery(converged") and "g2=1.5, g7=-1" in repr(answer)
    assert pickle.loads(pickle.dumps(answer)).named == answer.named
    (item,) = client.recover_batch(table, pd.DataFrame([A @ X]))
    assert item.named == pytest.approx(answer.named)
    with pytest.warns(lacuna.LacunaWarning, match="measurements has the table's labels"):
        client.recover(table, pd.Series(A @ X, index=range(19, -1, -1)))
    with pytest.raises(lacuna.InvalidInputError, match="town"):
        client.recover(table.assign(town="Ely"), A @ X)


def test_anything_with_an_array_is_taken(client):
    class Tensor:
        def __init__(self, values):
            self.values = values

        def __array__(self, dtype=None, copy=None):
            return self.values

    assert client.recover(Tensor(A), Tensor(A @ X)).signal == pytest.approx(X)


def test_masked_measurements_are_left_out(client):
    y = A @ X
    y[[3, 9]] = np.nan
    assert client.recover(A, np.ma.masked_invalid(y)).signal == pytest.approx(X)
    both = [np.ma.masked_array(np.nan_to_num(y), np.isnan(y))] * 2
    assert client.recover(A, both, joint=True).signal[1] == pytest.approx(X, abs=1e-5)
    assert client.recover_batch(A, both)[1].signal == pytest.approx(X)
    with pytest.raises(lacuna.InvalidInputError, match="masked"):
        client.recover(np.ma.masked_less(A, -1), A @ X)


def test_a_linear_operator_is_written_out_if_it_is_small(client):
    assert client.recover(aslinearoperator(A), A @ X).signal == pytest.approx(X)
    huge = LinearOperator((10**5, 10**6), lambda x: x[: 10**5], dtype=float)
    with pytest.raises(lacuna.InvalidInputError, match="Transform"):
        client.recover(huge, np.ones(10**5))


@pytest.mark.parametrize("basis", ["identity", "dct"])
def test_an_answer_has_its_support(client, basis):
    answer = client.recover(
        A, A @ (fft.idct(X, norm="ortho") if basis == "dct" else X), basis=basis
    )
    assert answer.support.tolist() == [2, 7]
    assert answer.support_values == pytest.approx([1.5, -1])


@pytest.mark.parametrize(
    ("call", "known"), [(lacuna.recover, RecoverOptions), (lacuna.certify, CertifyOptions)]
)
def test_help_explains_every_keyword(call, known):
    lines = [line.strip() for line in pydoc.render_doc(call).splitlines()]
    for keyword in known.__annotations__:
        (place,) = (k for k, line in enumerate(lines) if line.startswith(f"{keyword} : "))
        assert len(lines[place + 1].split()) > 3


def test_plots(client):
    noisy = A @ X + 0.01 * rng.normal(size=20)
    bars, errors = client.recover(TABLE, noisy, lambda_="auto").plot(X).axes
    assert bars.get_yticklabels()[-1].get_text() == "g2" and errors.get_xlabel() == "lambda"
    (stems,) = client.recover(A, A @ X).plot().axes
    assert [line[1].tolist() for line in stems.collections[0].get_segments()] == [
        pytest.approx([2, 1.5]),
        pytest.approx([7, -1]),
    ]
    picture = client.recover(lacuna.Matrix(A, (5, 6)), A @ X).plot().axes[0].images[0]
    np.testing.assert_allclose(picture.get_array(), X.reshape(5, 6), atol=1e-6)
