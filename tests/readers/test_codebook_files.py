import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.io import loadmat, savemat

import pilotlab
from pilotlab.codebooks.arranging import Hints
from pilotlab.readers import codebook_files

BOOK = pilotlab.codebook("gaussian", 3, 4, 2)
FLAT = np.hstack(BOOK)
CUBE = pilotlab.codebook("gaussian", 7, 7, 7)


def read(path, *hints, **named):
    return codebook_files.read(path, Hints(*hints, **named))


def assert_reads(path, expected=BOOK):
    np.testing.assert_allclose(read(path, *expected.shape[:2]).codebook, expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*Assumed")
@pytest.mark.parametrize(
    "book", [BOOK, CUBE, BOOK[:1], BOOK[..., :1], BOOK[:1, :, :1]], ids=lambda b: str(b.shape)
)
@pytest.mark.parametrize("ending", [".nc", ".npy", ".mat", ".csv", ".NPY"])
def test_an_export_reads_back_unchanged(ending, book, tmp_path):
    pilotlab.write_codebook(tmp_path / f"bö ok{ending}", book)
    assert np.array_equal(pilotlab.read_codebook(tmp_path / f"bö ok{ending}"), book)


def test_other_programs_read_the_exports(tmp_path):
    for ending in ("nc", "mat", "csv"):
        pilotlab.write_codebook(tmp_path / f"a.{ending}", BOOK)
    data = xarray.load_dataset(tmp_path / "a.nc")
    assert np.array_equal(data["real"] + 1j * data["imag"], BOOK)
    assert np.array_equal(loadmat(tmp_path / "a.mat")["codebook"][:, :, 1], BOOK[1])
    assert np.array_equal(np.loadtxt(tmp_path / "a.csv", complex, delimiter=",", skiprows=1), FLAT)


def table(form, delimiter=","):
    return "".join(delimiter.join(form.format(z.real, z.imag) for z in row) + "\n" for row in FLAT)


HEADER = [f"cell{j}_code{k}" for j in (1, 2, 3) for k in (1, 2)]
PLAIN = table("{:.16g}{:+.16g}i")
TEXTS = {
    "matlab": PLAIN.encode(),
    "brackets": table("({:.16e}{:+.16e}j)", ", ").encode(),
    "spaced": table("{:.16f} + {:.16f}i", "   ").replace("+ -", "- ").encode(),
    "old numpy": table("({:.16f}+{:.16f}j)", " ").encode(),
    "matrix literal": (
        "[" + table("{:.16f}{:+.16f}i", " ").replace("\n", ";\n")[:-2] + "]"
    ).encode(),
    "semicolons": table("{:.16f}{:+.16f}i", ";").replace(".", ",").encode("utf-8-sig"),
    "tabs": table("{:.16f}{:+.16f}i", "\t")
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "quoted": table('"{:.16f}{:+.16f}I"').encode(),
    "header": ("Pilotes générés\n\na,b,c,d,e,f\n" + PLAIN + ",,,,,\n").encode("cp1252"),
    "comments": ("sep=,\n# from MATLAB\n" + PLAIN.replace("\n", ",\n").replace("-", "−")).encode(),
    "columns moved": pd.DataFrame(FLAT, columns=HEADER).iloc[:, ::-1].to_csv(index=False).encode(),
    "pandas": pd.DataFrame(FLAT).to_csv().encode(),
    "pandas without index": pd.DataFrame(FLAT).to_csv(index=False).encode(),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_csv_as_people_save_it(kind, tmp_path):
    (tmp_path / "a.csv").write_bytes(TEXTS[kind])
    assert_reads(tmp_path / "a.csv")


@pytest.mark.parametrize("delimiter", [",", " "])
def test_csv_from_numpy(delimiter, tmp_path):
    np.savetxt(tmp_path / "a.txt", FLAT, delimiter=delimiter, header="my codes")
    assert_reads(tmp_path / "a.txt")


@pytest.mark.parametrize("name", ["4x6_mine.txt", "mine.txt"])
def test_the_packing_format(name, tmp_path):
    np.savetxt(tmp_path / name, 3 * np.concatenate([FLAT.T.real.ravel(), FLAT.T.imag.ravel()]))
    assert_reads(tmp_path / name)
    assert "Normalised" in read(tmp_path / name, 3, 4).notices[0]
    if name == "mine.txt":
        with pytest.raises(pilotlab.PilotlabError, match="Give its pilot length"):
            read(tmp_path / name)
    else:
        assert read(tmp_path / name).codebook.shape == (6, 4, 1)


def save_v73(path, array):
    """As MATLAB does: HDF5 after a header, axes reversed, complex numbers as records."""
    records = np.empty(array.T.shape, [("real", float), ("imag", float)])
    records["real"], records["imag"] = array.T.real, array.T.imag
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("P", data=records).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=np.ones((5, 1), np.uint16)).attrs["MATLAB_class"] = (
            np.bytes_("char")
        )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    "array", [BOOK, BOOK.transpose(1, 2, 0), FLAT, FLAT.T], ids=["numpy", "matlab", "flat", "rows"]
)
def test_the_sizes_settle_the_layout(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    np.savez(tmp_path / "a.npz", mine=array, seed=3)
    np.savez(tmp_path / "b.npz", P_re=array.real, P_im=array.imag)
    savemat(tmp_path / "a.mat", {"mine": array, "Q": 4})
    save_v73(tmp_path / "b.mat", array)
    xarray.DataArray(array, name="x").to_netcdf(tmp_path / "a.nc", auto_complex=True)
    for path in tmp_path.iterdir():
        assert_reads(path)


def test_ambiguous_axes_follow_the_format_and_can_be_overridden(tmp_path):
    np.save(tmp_path / "a.npy", CUBE)
    savemat(tmp_path / "a.mat", {"P": CUBE.transpose(1, 2, 0)})
    save_v73(tmp_path / "b.mat", CUBE.transpose(1, 2, 0))
    for path in tmp_path.iterdir():
        loaded = read(path, 7, 7)
        assert np.array_equal(loaded.codebook, CUBE)
        assert (
            "(cell, symbol, code)" if path.suffix == ".npy" else "(symbol, code, cell)"
        ) in loaded.notices[0]
    savemat(tmp_path / "c.mat", {"P": CUBE})
    for axes in ("cell,symbol,code", "J x Q x K", "Cells Symbols Codes"):
        loaded = read(tmp_path / "c.mat", axes=axes)
        assert np.array_equal(loaded.codebook, CUBE)
        assert not loaded.notices


def test_netcdf_dimensions_are_read_by_name(tmp_path):
    dims, turned = ("code", "cell", "symbol"), CUBE.transpose(2, 0, 1)
    xarray.Dataset({"real": (dims, turned.real), "imag": (dims, turned.imag)}).to_netcdf(
        tmp_path / "a.nc"
    )
    assert_reads(tmp_path / "a.nc", CUBE)


def spoiled(value):
    book = BOOK.copy()
    book[1, :, 0] = value
    return book


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (spoiled(np.nan), "NaN or infinity in code 1 of cell 2"),
        (spoiled(np.inf), "NaN or infinity in code 1 of cell 2"),
        (spoiled(0), "only zeros in code 1 of cell 2"),
        (BOOK[:, :3], "size 3×3×2.*cells = 3 and pilot_length = 4"),
        (FLAT[:, :5], "size 4×5"),
        (FLAT[0], "not a codebook"),
        (np.array([["a"]]), "not a codebook"),
    ],
)
def test_a_bad_array_is_refused_by_name(array, message, tmp_path):
    np.save(tmp_path / "bad.npy", array)
    with pytest.raises(pilotlab.PilotlabError, match=f"bad.npy .*{message}"):
        read(tmp_path / "bad.npy", 3, 4)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"1,0\n0,1x\n", "'1x' on line 2, column 2"),
        ("a.csv", b"1,O\n0,1\n", "'O' on line 1, column 2"),
        ("a.csv", b"1,,0\n0,1,1\n", "'' on line 1, column 2"),
        ("a.csv", b"1,0\n0,1,0\n", "3 values on line 2"),
        ("a.csv", b"", "no numbers"),
        ("a.csv", b"1,0\n(0.5),1\n", r"'\(0.5\)' on line 2"),
        ("a.csv", b"1,0\n#DIV/0!,1\n0,1\n", "'#DIV/0!' on line 2"),
        ("a.csv", b"cell1_code1,cell1_code2,cell2_code1\n1,0,1\n", "2 cells of 2 codes"),
        ("7x2.txt", b"1\n2\n3\n", "3 numbers"),
        ("a.mat", b"not matlab", "cannot be read as a .mat"),
        ("a.nc", b"not netcdf", "cannot be read as a .nc"),
        ("a.ods", b"", "no known ending"),
    ],
)
def test_a_bad_file_is_refused_by_name(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(pilotlab.PilotlabError, match=f"{name} .*{message}"):
        read(tmp_path / name)


def test_several_arrays_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", first=CUBE, second=BOOK)
    with pytest.raises(pilotlab.PilotlabError, match=r"first .*, second .*Choose"):
        read(tmp_path / "a.npz")
    assert np.array_equal(read(tmp_path / "a.npz", variable="second").codebook, BOOK)


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([[Marker(tmp_path / "ran")]])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", P=objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(pilotlab.PilotlabError, match="Pickled"):
            read(tmp_path / name)
    assert not (tmp_path / "ran").exists()
