"""Arrays as other programs save them, and as they open ours."""

import gzip
import subprocess
import sys
import zipfile
from io import StringIO

import h5py
import numpy as np
import pytest
from conftest import SANITIZED
from files import TABLE, read
from PIL import Image
from scipy import io, sparse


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
        ("o.npz", lambda path: np.load(path)["x"]),
        ("o.sparse.npz", lambda path: sparse.load_npz(path).toarray()),
        ("o.h5", lambda path: h5py.File(path)["x"][()]),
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


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


CONTAINERS = {
    "p.npz": np.savez_compressed,
    "p.h5": save_hdf5,
    "p.mat": lambda path, **arrays: io.savemat(path, arrays),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_are_read_by_name_and_added_to(lacuna, name):
    folder, arrays = lacuna.folder, {"A": np.float32([[1, 2]]), "y": [4], "on": np.array([True])}
    CONTAINERS[name](folder / name, **arrays, note="text")
    listed = lacuna.refusal(matrix=name, measurements=[4])
    assert all(each in listed for each in arrays) and "note" not in listed
    assert "no numeric array B" in lacuna.refusal(matrix=f"{name}:B", measurements=[4])
    flags = {"matrix": f"{name}:A", "measurements": f"{name}:y", "sample_weights": f"{name}:on"}
    lacuna.run("recover", output=name, **flags)
    assert not list(folder.glob("*.bak"))
    assert lacuna.measure(f"{name}:x", matrix=f"{name}:A") == pytest.approx([4])
    before = (folder / name).read_bytes()
    assert f"{name}.bak" in lacuna.run("recover", output=f"{name}:y", **flags).stderr
    assert (folder / f"{name}.bak").read_bytes() == before


def test_nested_names(lacuna):
    io.savemat(lacuna.folder / "s.mat", {"data": {"in": {"A": TABLE}, "y": [1, 2], "t": "text"}})
    save_hdf5(lacuna.folder / "g.h5", **{"data/in/A": TABLE, "y": [1j]})
    for name in ("s.mat:data.in.A", "s.mat:data/in/A", "g.h5:/data/in/A", "g.h5:data.in.A"):
        np.testing.assert_array_equal(read(lacuna, name, 3), TABLE)
    assert "data.in.A, data.y" in lacuna.refusal(matrix="s.mat:data", measurements=[1])
    flags = {"matrix": np.eye(1), "measurements": "g.h5:y"}
    assert "is a group" in lacuna.refusal(status=1, output="g.h5:data", **flags)


@pytest.mark.parametrize("phase", [1, 2j])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipys_sparse_archives(lacuna, layout, phase):
    matrix = phase * sparse.random_array((6, 8), density=0.3, rng=1)
    stored = matrix.tobsr((2, 4)) if layout == "bsr" else matrix.asformat(layout)
    sparse.save_npz(lacuna.folder / "a.npz", stored)
    np.testing.assert_array_equal(read(lacuna, "a.npz", 8), matrix.toarray())


OCTAVE = """# Created by Octave 7.3.0
# name: label
# type: string
# elements: 1
# length: 3
a b

# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: A
# type: matrix
# rows: 2
# columns: 3
 1.5 -2 0.25
 4 0.005 6

# name: C
# type: complex matrix
# rows: 1
# columns: 3
 (1,2) (3,-4) (0,0)

# name: S
# type: sparse matrix
# nnz: 2
# rows: 2
# columns: 3
2 1 7
1 3 8

# name: N
# type: int32 matrix
# ndims: 2
 2 3
 1
 4
 2
 5
 3
 6

# name: r
# type: double_range
# base, limit, increment
0 0.2 0.1
"""


def test_octaves_text(lacuna):
    (lacuna.folder / "o.mat").write_text(OCTAVE)
    assert "s.A, C, S, N, r;" in lacuna.refusal(matrix="o.mat", measurements=[1])
    expected = {"s.A": TABLE, "C": [[1 + 2j, 3 - 4j, 0]], "S": [[0, 0, 8], [7, 0, 0]]}
    for name, array in {**expected, "N": [[1, 2, 3], [4, 5, 6]], "r": [[0, 0.1, 0.2]]}.items():
        np.testing.assert_array_equal(read(lacuna, f"o.mat:{name}", 3), array)
    flags = {"matrix": "o.mat:S", "measurements": [1, 2], "output": "o.mat"}
    assert "other variables" in lacuna.refusal(status=1, **flags)


@pytest.mark.parametrize("name", ["a.csv", "a.mtx", "a.npy", "a.mat", "a.h5"])
def test_gzip_and_standard_input(lacuna, name):
    flags = {"operator": "sample", "mask": np.ones((2, 3)), "adjoint": True}
    lacuna.run("measure", signal=TABLE, output=name, **flags)
    whole = (lacuna.folder / name).read_bytes()
    packed = gzip.compress(whole[:9]) + gzip.compress(whole[9:])
    (lacuna.folder / f"{name}.gz").write_bytes(packed)
    np.testing.assert_array_equal(read(lacuna, f"{name}.gz", 3), TABLE)
    command = lacuna.command("measure", matrix="-", signal=[0, 1, 0], output="-")
    for given in (whole, packed):
        done = subprocess.run(command, cwd=lacuna.folder, input=given, capture_output=True)
        assert done.stdout == b"-2\n0.005\n" and b"Wrote" in done.stderr
    (lacuna.folder / "cut.gz").write_bytes(packed[:-5])
    assert "cut short" in lacuna.refusal(matrix="cut.gz", measurements=[1])


def test_what_expands_past_the_limit_is_refused(lacuna, monkeypatch):
    folder, zeros = lacuna.folder, np.zeros((1024, 1024), np.uint8)
    with h5py.File(folder / "huge.h5", "w") as file:
        file.create_dataset("a", (1 << 20, 1 << 20), float, chunks=(8, 8))
    assert "1024 MiB" in lacuna.refusal(matrix="huge.h5", measurements=[1])
    monkeypatch.setenv("LACUNA_MAX_EXPANDED_MIB", "1")
    (folder / "a.csv.gz").write_bytes(gzip.compress(b"0\n" * zeros.size))
    np.savez_compressed(folder / "a.npz", zeros)
    io.savemat(folder / "a.mat", {"s": {"a": zeros}}, do_compression=True)
    Image.fromarray(zeros).save(folder / "a.png")
    Image.fromarray(zeros).save(folder / "a.jpg")
    Image.fromarray(zeros).save(folder / "a.tif", compression="tiff_deflate")
    for path in folder.glob("a.*"):
        assert "LACUNA_MAX_EXPANDED_MIB" in lacuna.refusal(matrix=path, measurements=[1]), path


def test_a_spreadsheet_is_named_as_one(lacuna):
    with zipfile.ZipFile(lacuna.folder / "a.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
    assert "save the table as .csv" in lacuna.refusal(matrix="a.xlsx", measurements=[1])


def test_an_input_that_would_be_replaced_is_kept(lacuna):
    folder = lacuna.folder
    (folder / "y.csv").write_text("4\n6\n")
    (folder / "link.csv").symlink_to("y.csv")
    for name, kept in [
        ("y.csv", "y.csv.bak"),
        ("y.csv", "y.csv.bak.2"),
        ("link.csv", "link.csv.bak"),
    ]:
        before = (folder / "y.csv").read_text()
        done = lacuna.run("recover", matrix=2 * np.eye(2), measurements="y.csv", output=name)
        assert kept in done.stderr and (folder / kept).read_text() == before
    assert np.loadtxt(folder / "y.csv") == pytest.approx([0.5, 0.75])
    assert (folder / "y.csv.bak").read_text() == "4\n6\n"


@pytest.mark.skipif(SANITIZED, reason="a sanitizer keeps freed memory")
@pytest.mark.parametrize(("order", "is_remote"), [("C", False), ("F", False), ("C", True)])
def test_a_large_matrix_is_held_once(lacuna, order, is_remote):
    matrix = np.asarray(np.arange(40e6).reshape(4000, 10_000) % 7, order=order)
    flags = {"matrix": matrix, "signal": np.ones(10_000)} | ({} if is_remote else {"server": None})
    command = lacuna.command("measure", output="y.npy", **flags)
    # A child's peak begins at its parent's size, so a small process starts it.
    program = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    said = subprocess.check_output([sys.executable, "-c", program, *command], cwd=lacuna.folder)
    assert 1024 * int(said.split()[-1]) < 1.3 * matrix.nbytes
    np.testing.assert_array_equal(lacuna.load("y.npy"), matrix.sum(axis=1))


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
