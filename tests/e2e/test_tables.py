"""Tables as pandas, R, spreadsheets and people save them."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from files import TABLE, read

A = np.random.default_rng(3).normal(size=(6, 10)).round(3)
X = 1.5 * np.eye(10)[2]
Y = A @ X
NAMES = [f"g{j}" for j in range(10)]
LABELS = [f"S {i}" for i in range(6)]
FRAME = pd.DataFrame(A, columns=NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,0.25\n4,5e-3,6",
        "\ufeffa,b,c\r\n1.5,-2,0.25\r\n\r\n4,5e-3,6\r\n,,\r\n",
        "Run 7 of the trial\n# note\n 1.5  \u22122\t.25 # first\n+4 5D-3 6.\n",
        "\uff11\uff0e5,-2,0.25\n4,5e-3,6",
        "Run 7 8\n1.5 -2 .25\n4 5e-3 6",
        "1.5|-2|.25 # first\n4|5e-3|6",
        "1,5;-2;0,25;\r4;0,005;6;\r",
        "1,5\t-2\t0,25\n4\t5,0E-3\t6\n",
        '"1,5","-2","0,25"\n"4","0,005","6"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_text_as_people_save_it(lacuna, text, encoding):
    (lacuna.folder / "a.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(read(lacuna, "a.csv", 3), TABLE)


def test_complex_text(lacuna):
    (lacuna.folder / "a.txt").write_text("1+2i, (1e-1-2e+1j), 3j, 4, 5 - 6i\n")
    assert read(lacuna, "a.txt", 5).tolist() == [[1 + 2j, 0.1 - 20j, 3j, 4, 5 - 6j]]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "1,2\n3\n", "line 2 has 1 values"),
        ("a.csv", "1,,2\n", "line 1: column 2 is empty"),
        ("a.csv", "1,2\n3,#N/A\n", "line 2, column 2"),
        ("a.csv", "a,b,c\n1,2,\n3,4,\n", 'column 3 ("c") is empty'),
        ("a.csv", 't\n0.5\n""\n0.7\n', "line 3 is empty"),
        ("a.csv", "a,sex\n1,f\n2,m\n3,f\n", "a.csv:-sex"),
        ("a.csv", "sex,a\nf,1\nm,2\nf,3\n", "a.csv:-sex"),
        ("a.csv", "share,a\n5%,1\n7%,2\n9%,3\n", '"5%" on line 2'),
        ("a.csv", "1.5,abc,2.5\n1,2,3\n4,5,6\n", "line 1, column 2"),
        ("a.csv", "(1.5)\n2\n", "line 1, column 1"),
        ("a.csv", "NA\n2\n", "line 1, column 1"),
        ("a.csv", "l.5,2\n3,4\n", "line 1, column 1"),
        ("a.csv", "1,234;5\n", "decimals or thousands"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n99999 99999\n1\n", "cut short"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n", "line 3"),
        ("a.mat", "nonsense", "a.mat"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(lacuna, name, text, cause):
    (lacuna.folder / name).write_text(text)
    assert cause in lacuna.refusal(matrix=name, measurements=[1])


def test_a_column_with_decimal_commas_never_passes_for_a_batch(lacuna):
    (lacuna.folder / "y.csv").write_text("1,5\n2,25\n")
    assert "decimal comma" in lacuna.refusal(matrix=np.eye(2), measurements="y.csv")
    (lacuna.folder / "y.csv").write_text("1,5\n2,05\n")
    assert lacuna.recover("y.csv", matrix=np.eye(2)).x == pytest.approx([1.5, 2.05])


def as_r(frame, separator, labels=range(1, 7)):
    """write.csv names the first column with nothing, and write.table does not name it."""
    table = frame.set_axis([*map(str, labels)])
    text = table.to_csv(sep=separator, quoting=csv.QUOTE_NONNUMERIC)
    return text if separator == "," else text.removeprefix('"" ')


def headed(names):
    return pd.DataFrame(A, columns=names).to_csv(index=False)


def with_first(name, values, **options):
    return FRAME.set_axis(pd.Index(values, name=name)).to_csv(**options)


# Each with whether something is left out.
MATRICES = {
    "pandas": (pd.DataFrame(A).to_csv(), True),
    "tabs": (pd.DataFrame(A).to_csv(sep="\t"), True),
    "tabs and names": (FRAME.to_csv(sep="\t"), True),
    "tabs and labels": (with_first("the sample", LABELS, sep="\t"), True),
    "no index": (pd.DataFrame(A).to_csv(sep="\t", index=False), True),
    "filtered": (with_first(None, [9, 4, 17, 3, 0, 8]), True),
    "saved twice": (FRAME.reset_index(names="Unnamed: 0").to_csv(), True),
    "dates": (with_first("day", pd.date_range("2020-01-30", periods=6)), True),
    "continental": (FRAME.to_csv(sep=";", decimal=","), True),
    "write.csv": (as_r(FRAME, ","), True),
    "write.table": (as_r(FRAME, " "), True),
    "row names": (as_r(FRAME, " ", LABELS), True),
    "unquoted": (as_r(FRAME, " ").replace('"', ""), True),
    "labels": (with_first("sample", LABELS), True),
    "bare labels": (with_first(None, LABELS, header=False), True),
    "identifiers": (with_first("sample_id", [101, 7, 33, 2, 5, 9]), True),
    "labels last": (
        FRAME.assign(sample=LABELS, Remarks=["ok", *[""] * 5]).to_csv(index=False),
        True,
    ),
    "row of units": (headed(NAMES).replace("\n", "\n" + ",".join("-" * 10) + "\n", 1), False),
    "shuffled in R": (as_r(FRAME, "\t", [4, 1, 9, 2, 7, 3]).replace('"', ""), True),
    "printed": (FRAME.to_string(), True),
    "two levels": (FRAME.set_axis(pd.MultiIndex.from_product([[1, 2], [1, 2, 3]])).to_csv(), True),
    "savetxt": ("# " + with_first("id", np.arange(6.0)), True),
    "units": (headed([f"{400 + j}nm" for j in range(10)]), False),
    "probes": (headed([f"{1007 + j}_at" for j in range(10)]), False),
    "wavelengths": (headed(range(400, 420, 2)), True),
    "fractional wavelengths": (headed(np.arange(400.5, 410)), True),
    "title": ("Run 7, exported 2024-01-02\n\n" + headed(NAMES), False),
}
VECTORS = {
    "pandas": pd.Series(Y).to_csv(),
    "no index": pd.Series(Y).to_csv(index=False),
    "write.csv": as_r(pd.DataFrame({"x": Y}), ","),
    "write.table": as_r(pd.DataFrame({"x": Y}), " "),
    **{name: pd.Series(Y, name=name).to_csv(index=False) for name in ("Na", "true_value")},
}


def solve(lacuna, matrix, measurements, column="", **flags):
    (lacuna.folder / "a.txt").write_text(matrix)
    (lacuna.folder / "y.txt").write_text(measurements)
    return lacuna.recover(f"y.txt{column}", matrix="a.txt", **flags)


@pytest.mark.parametrize("name", MATRICES)
def test_headings_and_labels_are_no_data(lacuna, name):
    text, is_cut = MATRICES[name]
    answer = solve(lacuna, text, "\n".join(map(str, Y)))
    assert answer.x == pytest.approx(X)
    assert answer.stderr.count("\n") == answer.stderr.count("note: a.txt: left out") == is_cut


@pytest.mark.parametrize("matrix", ["no index", "units"])
@pytest.mark.parametrize("name", VECTORS)
def test_nor_are_they_in_measurements(lacuna, name, matrix):
    assert solve(lacuna, MATRICES[matrix][0], VECTORS[name]).x == pytest.approx(X)


def test_the_shapes_settle_whether_numbers_are_a_heading(lacuna):
    whole = np.array([[1, 0, 0], [0, 2, 0], [0, 0, 1], [1, 1, 2]])
    text = pd.DataFrame(whole).to_csv(index=False)
    assert solve(lacuna, text, "1\n2\n1\n4\n").x == pytest.approx([1, 1, 1])
    kept = solve(lacuna, text, "3\n1\n2\n1\n4\n")
    assert (kept.measurement_count, kept.stderr) == (5, "")
    binary = (A > 0).astype(int)
    both = pd.DataFrame(binary).to_csv(index=False), pd.Series(binary @ X).to_csv(index=False)
    assert solve(lacuna, *both).measurement_count == 6


def test_a_column_that_counts_may_be_a_trend(lacuna):
    text, y = FRAME.to_csv(header=False), VECTORS["Na"]
    kept = solve(lacuna, text, y)
    assert len(kept.x) == 11 and "warning: a.txt: column 1 counts the rows" in kept.stderr
    assert solve(lacuna, text, y, shape=10).x == pytest.approx(X)
    assert lacuna.measure(X, matrix="a.txt") == pytest.approx(Y)
    named = solve(lacuna, with_first("day", range(6)), y)
    assert (len(named.x), named.stderr) == (11, "")


@pytest.mark.parametrize("index", [False, True])
def test_every_list_may_come_from_pandas(lacuna, index):
    def saved(name, values):
        pd.Series(values).to_csv(lacuna.folder / name, index=index)
        return name

    x, rows = np.r_[3.0, 1, 2, 5], [2, 0, 3, 1]
    flags = {
        "operator": "sample",
        "shape": 4,
        "indices": saved("i.csv", rows),
        "truth": saved("t.csv", x),
    }
    flags |= {
        key: saved(f"{key}.csv", x) for key in ("weights", "sample_weights", "start", "upper")
    }
    assert lacuna.recover(x[rows], **flags).x == pytest.approx(x, abs=1e-4)


def test_two_named_columns(lacuna):
    a, both = headed(NAMES), pd.DataFrame({"time": np.arange(6) / 10, "value": Y})
    assert solve(lacuna, a, both.to_csv(index=False), ":Value").x == pytest.approx(X)
    batch = solve(lacuna, a, both.to_csv())
    assert batch.x.shape == (2, 10) and "batch of two" in batch.stderr
    assert "time, value" in lacuna.refusal(matrix="a.txt", measurements="y.txt:volts")
    parts = pd.DataFrame({"Im": -2 * Y, "Re": Y}).to_csv(index=False)
    assert solve(lacuna, a, parts).x == pytest.approx((1 - 2j) * X, abs=1e-5)


@pytest.mark.parametrize("heading", ["# sample matrix", "# row major", "row,col", "X,Y", "Results"])
def test_a_column_is_not_lost_to_a_word_above_it(lacuna, heading):
    rows = "1,2\n2,5.5\n3,1\n".replace(",", "," if "," in heading else " ")
    assert len(solve(lacuna, f"{heading}\n{rows}", "1\n2\n4\n", lambda_=0).x) == 2


@pytest.mark.parametrize("row", ["#2,1,100", ",,"])
def test_a_row_is_not_lost_without_a_word(lacuna, row):
    (lacuna.folder / "t.csv").write_text(f"name,a,y\ns1,1,1\n{row}\ns3,1,1\n")
    assert "warning: t.csv:y: line 3" in lacuna.recover("t.csv:y").stderr


@pytest.mark.parametrize("names", [[0, 1], ["% fat", "b"], ['x, "q"\nz', "b"]])
def test_any_heading_names_the_coefficients(lacuna, names):
    pd.DataFrame(A[:, :2], columns=names).assign(y=A[:, 1]).to_csv(
        lacuna.folder / "t.csv", index=False
    )
    lacuna.run("recover", measurements="t.csv:y", output="c.csv")
    written = pd.read_csv(lacuna.folder / "c.csv", dtype={"name": str})
    assert written["name"].tolist() == [str(name).replace("\n", " ") for name in names]


def test_a_blank_line_in_a_column_is_named(lacuna):
    answer = solve(lacuna, "1,0\n0,1.0\n", "y\n1\n\n2\n")
    assert "line 3 is blank" in answer.stderr


@pytest.mark.parametrize("gap", ["\t", " "])
def test_julias_complex_numbers(lacuna, gap):
    (lacuna.folder / "a.txt").write_text(f"0.5 + 2.0im{gap}-1.0 - 1.0e-3im\n")
    assert read(lacuna, "a.txt", 2).tolist() == [[0.5 + 2j, -1 - 1e-3j]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_regression_on_a_table_has_named_coefficients(lacuna, encoding):
    names = ["=1+1", "-x", 'Größe, "cm" €', "@a", "two\nlines", "item #", *NAMES[6:]]
    table = pd.DataFrame(A, columns=names).assign(y=Y + 7, w=1, group=list("aabbcc"))
    table.to_csv(lacuna.folder / "t.csv", encoding=encoding)
    flags = {"matrix": "t.csv:-group", "measurements": "t.csv:y", "sample_weights": "t.csv:w"}
    flags |= {"intercept": True, "lambda_": 1e-7, "output": "c.csv"}
    assert f"1.5  {names[2]}" in lacuna.run("recover", **flags).stdout
    written = pd.read_csv(lacuna.folder / "c.csv", index_col="name")["coefficient"]
    texts = ["(intercept)", "'=1+1", "'-x", names[2], "'@a", "two lines", *names[5:]]
    assert written.to_dict() == pytest.approx(dict(zip(texts, [7, *X], strict=True)), abs=1e-5)
    report = json.loads(lacuna.run("recover", json=True, **flags).stdout)
    assert report["named_coefficients"][names[2]] == pytest.approx(1.5)


def test_names_are_written_only_for_a_regression_or_on_request(lacuna):
    FRAME.to_csv(lacuna.folder / "a.csv", index=False)
    flags = {"matrix": "a.csv", "measurements": Y, "output": "x.csv"}
    assert "1.5  g2" in lacuna.run("recover", **flags).stdout
    assert np.loadtxt(lacuna.folder / "x.csv") == pytest.approx(X)
    lacuna.run("recover", names=True, lambdas=[1, 0.5], **flags)
    path = pd.read_csv(lacuna.folder / "x.csv", index_col="name")
    assert [*path.index, *path] == [*NAMES, "lambda=1", "lambda=0.5"]
    lacuna.run("recover", names=True, **flags)
    assert lacuna.measure("x.csv", matrix=A) == pytest.approx(Y)
    assert "--names needs" in lacuna.refusal(matrix=A, measurements=Y, names=True)


def test_what_is_written_is_never_taken_for_a_heading(lacuna):
    table = np.r_[[np.arange(6.0)], A[:2, :6]]
    flags = {"operator": "sample", "mask": np.ones((3, 6)), "adjoint": True}
    lacuna.run("measure", signal=table, output="a.csv", **flags)
    np.testing.assert_array_equal(read(lacuna, "a.csv", 6), table)
