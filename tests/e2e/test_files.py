"""Files as other programs and people write them."""

import subprocess
from io import StringIO

import h5py
import numpy as np
import pytest
from scipy import io, sparse

TABLE = [[1.5, -2, 0.25], [4, 5e-3, 6]]


def read(lacuna, path, columns):
    """The matrix in a file, as the product with each unit vector shows it."""
    return lacuna.measure(np.eye(columns), matrix=path).reshape(columns, -1).T


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,0.25\n4,5e-3,6",
        "\ufeffa,b,c\r\n1.5,-2,0.25\r\n\r\n4,5e-3,6\r\n,,\r\n",
        "Run 7 of the trial\n# note\n 1.5  \u22122\t.25 # first\n+4 5D-3 6.\n",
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
        ("a.csv", "ID,y\n1,0.5\n2,7\n3,1\n", "numbers the rows"),
        ("a.csv", "NA\n2\n", "line 1, column 1"),
        ("a.csv", "l.5,2\n3,4\n", "line 1, column 1"),
        ("a.csv", "1,234;5\n", "decimals or thousands"),
        ("a.csv", ",a,b\n0,1.5,2\n", "number the rows"),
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


def test_matlab_variables_are_chosen_by_name(lacuna):
    io.savemat(lacuna.folder / "p.mat", {"A": TABLE, "y": [1, 2], "note": "text"})
    assert "A, y" in lacuna.refusal(matrix="p.mat", measurements="p.mat:y")
    np.testing.assert_array_equal(read(lacuna, "p.mat:A", 3), TABLE)
    io.savemat(lacuna.folder / "cut.mat", {"A": np.ones((40, 40))})
    (lacuna.folder / "cut.mat").write_bytes((lacuna.folder / "cut.mat").read_bytes()[:-100])
    assert "cut.mat" in lacuna.refusal(matrix="cut.mat", measurements=np.ones(40))


@pytest.mark.parametrize("compressed", [False, True])
def test_writing_a_matlab_variable_keeps_the_others(lacuna, compressed):
    path, variables = lacuna.folder / "p.mat", {"A": [[1, 2]], "x": 7, "y": 4, "s": {"a": "b"}}
    io.savemat(path, variables, do_compression=compressed)
    flags = {"matrix": "p.mat:A", "measurements": "p.mat:y"}
    lacuna.run("recover", output="p.mat", dual_out="p.mat:h", **flags)
    assert sorted(name for name, *_ in io.whosmat(path)) == ["A", "h", "s", "x", "y"]
    saved = io.loadmat(path, simplify_cells=True)
    assert [*saved["x"], saved["h"], saved["y"]] == pytest.approx([0, 2, 0.5, 4])
    assert saved["s"] == {"a": "b"}
    io.savemat(path, {"A": [[1.0, 2]], "y": 4.0}, format="4")
    before = path.read_bytes()
    assert "other variables" in lacuna.refusal(status=1, output="p.mat", **flags)
    assert path.read_bytes() == before


def test_damaged_matlab_files_never_crash_the_command(lacuna):
    rng, path = np.random.default_rng(0), lacuna.folder / "d.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("A", data=np.eye(3)).attrs["MATLAB_class"] = np.bytes_("double")
        loop = file.create_group("s")
        loop.attrs["MATLAB_class"] = np.bytes_("struct")
        loop["itself"] = loop  # matio follows it without end.
    sound = b"MATLAB 7.3".ljust(124) + b"\0\2IM" + path.read_bytes()[128:]
    for edits in range(20):
        damaged = np.frombuffer(sound, np.uint8).copy()
        damaged[rng.integers(512, len(sound), edits)] = 255
        damaged.tofile(path)
        command = lacuna.command("measure", matrix="d.mat:A", signal=[1, 2, 3], output="y.npy")
        done = subprocess.run(command, cwd=lacuna.folder, capture_output=True)
        assert done.returncode in (0, 2), done.stderr


@pytest.mark.parametrize("phase", [1, 1 - 2j])
@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("o.mat", lambda path: io.loadmat(path)["x"]),
        ("o.mtx", io.mmread),
        ("o.csv", lambda path: np.loadtxt(path, complex, delimiter=",")),
        ("o.cfl", lambda path: np.fromfile(path, np.complex64).reshape(3, 2).T),
    ],
)
def test_what_is_written_opens_elsewhere_and_here(lacuna, name, load, phase):
    table = phase * np.array(TABLE)
    flags = {"operator": "sample", "mask": np.ones((2, 3)), "adjoint": True}
    lacuna.run("measure", signal=table, output=name, **flags)
    np.testing.assert_allclose(load(lacuna.folder / name), table, rtol=1e-7)
    np.testing.assert_allclose(read(lacuna, name, 3), table, rtol=1e-7)


def from_hdf5(node):
    def values(dataset):
        array = dataset[()]
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    if "MATLAB_sparse" in node.attrs:
        shape = (node.attrs["MATLAB_sparse"], len(node["jc"]) - 1)
        stored = (values(node["data"]), node["ir"][()], node["jc"][()]) if "data" in node else shape
        return sparse.csc_array(stored, shape=shape)
    numeric = node.attrs.get("MATLAB_class") not in (b"struct", b"cell", b"char", None)
    return values(node).T if numeric and "MATLAB_empty" not in node.attrs else None


def published_arrays(folder):
    for path in sorted(folder.rglob("*.mtx")):
        try:
            yield path, io.mmread(StringIO(path.read_text()))  # Any line ending.
        except ValueError as complaint:
            if "Vector" not in str(complaint):  # Valid, but beyond SciPy.
                yield path, None
    for path in sorted(folder.rglob("*.mat")):
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                variables = {name: from_hdf5(node) for name, node in file.items()}
        else:
            variables = io.loadmat(path)
        yield from ((f"{path}:{name}", v) for name, v in variables.items() if name[0].isalpha())


def test_published_files_read_as_scipy_and_h5py_read_them(lacuna, data):
    for path, array in published_arrays(data / "formats"):
        array = array.toarray() if sparse.issparse(array) else array
        if (
            array is None
            or array.dtype.kind not in "biufc"
            or not array.size
            or not np.isfinite(array).all()
        ):
            assert lacuna.refusal("measure", signal=path, operator="sample", rows=1), path
        else:
            found = lacuna.measure(path, operator="sample", rows=array.size)
            np.testing.assert_array_equal(found, array.ravel(), err_msg=str(path))
