"""Files from other programs give the right codebook, or a refusal that names the key to set."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from scipy.io import loadmat, savemat

import pilotlab
from pilotlab.codebooks import measure
from pilotlab.codebooks.arranging import Hints
from pilotlab.readers.codebook_files import read

DATA = Path(__file__).parents[1] / "data"
SAVED = sorted(set((DATA / "saved-codebooks").iterdir()) - {DATA / "saved-codebooks/README.md"})
OCTAVE = sorted((DATA / "octave").glob("*_*.*t")) + sorted((DATA / "octave").glob("*.csv"))
MUB = loadmat(DATA / "saved-codebooks/phi_and_p.mat")["Phi"].transpose(2, 0, 1)

_STEPS = np.arange(1.0, 25)
BOOK = (np.cos(_STEPS**2) + 1j * np.sin(_STEPS**3)).reshape(4, 2, 3).swapaxes(1, 2)
BOOK /= np.linalg.norm(BOOK, axis=1, keepdims=True)
FLAT = np.hstack(BOOK)


def assert_reads(path, **hints):
    np.testing.assert_allclose(read(path, Hints(4, 3, **hints)).codebook, BOOK, atol=1e-6)


@pytest.mark.parametrize("sizes", [(4, 3), (4, None), (None, 3), (None, None)], ids=str)
@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_one_codebook_saved_fourteen_ways(path, sizes):
    found = read(path, Hints(*sizes))
    overlaps = (np.hstack(found.codebook).conj() * np.hstack(MUB)).sum(axis=0)
    np.testing.assert_allclose(abs(overlaps), 1)  # one file has turned a code's phase
    assert measure(found.codebook).coherence == pytest.approx(3**-0.5)
    if found.codebook.shape != MUB.shape:  # a flat matrix does not say where a cell ends
        assert sizes[0] is None
        assert "Set `cells`" in found.notices[-1]


@pytest.mark.parametrize("path", OCTAVE, ids=lambda path: path.name)
def test_what_octave_saves(path):
    if path.name.startswith("A_"):
        with pytest.raises(pilotlab.PilotlabError, match=r"`variable`.*A,B"):
            assert_reads(path)
        assert_reads(path, variable="A,B")
    else:
        assert_reads(path)


def test_a_choice_among_variables_is_announced():
    (notice,) = read(DATA / "saved-codebooks/phi_and_p.mat", Hints(4, 3)).notices
    assert "Took Phi for the codebook, not p. Set `variable`" in notice


LAYOUTS = {
    "blocks": np.hstack([FLAT.real, FLAT.imag]),
    "blocks by cell": np.hstack([part for cell in BOOK for part in (cell.real, cell.imag)]),
    "interleaved": np.ascontiguousarray(FLAT).view(float),
    "last axis": np.stack([BOOK.real, BOOK.imag], axis=-1),
    "first axis": np.stack([BOOK.real, BOOK.imag]),
    "flat, with an axis": np.stack([FLAT.real, FLAT.imag], axis=-1),
    "axes of length one": BOOK[None, :, :, None],
    "as grassbox saves": FLAT[:, None],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_parts_and_axes_are_found(layout, tmp_path):
    np.save(tmp_path / "a.npy", LAYOUTS[layout])
    assert_reads(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("parts", "values"),
    [
        ("blocks", np.vstack([FLAT.real, FLAT.imag])),
        ("interleaved", np.ascontiguousarray(FLAT.T).view(float)),
    ],
)
def test_parts_along_the_symbols_need_a_word(parts, values, tmp_path):
    """Either way of pairing them gives columns of norm one."""
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(pilotlab.PilotlabError, match=r"Set `parts` to blocks if .* or interleaved"):
        assert_reads(tmp_path / "a.npy")
    assert_reads(tmp_path / "a.npy", parts=parts)


def test_parts_that_could_be_codes_need_a_word(tmp_path):
    np.save(tmp_path / "a.npy", LAYOUTS["blocks"] * np.tile(np.arange(1, 9), 2))
    with pytest.raises(pilotlab.PilotlabError, match="Set `parts` to none if"):
        assert_reads(tmp_path / "a.npy")
    assert_reads(tmp_path / "a.npy", parts="blocks")
    assert read(tmp_path / "a.npy", Hints(4, 3, parts="none")).codebook.shape == (4, 3, 4)


def spelled(number, between, row_end="\n", around="{}"):
    rows = (between.join(number.format(z.real, z.imag) for z in row) for row in FLAT)
    return around.replace("{}", row_end.join(rows)).replace("+ -", "- ")


@pytest.mark.parametrize(
    "text",
    [
        spelled("{:.12f} + {:.12f}im", "\t"),
        spelled("{:.12f} + {:.12f}im", " ", "; ", "ComplexF64[{}]"),
        spelled("{:.12e} + {:.12e}*I", ", ", "}, {", "{{}}").replace("e", "*^").join("{}"),
        spelled("({:.12e},{:.12e})", " ").replace("e", "D"),
        spelled("{:.12f} {:.12f}", " "),
    ],
    ids=["Julia's table", "Julia's literal", "Mathematica's list", "Fortran", "pairs of columns"],
)
def test_other_languages_spellings(text, tmp_path):
    (tmp_path / "a.dat").write_text(text)
    assert_reads(tmp_path / "a.dat")


def test_a_cell_array_in_a_struct_of_version_7_3(tmp_path):
    def tag(item, kind):
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        cells = [
            tag(file.create_dataset(f"#refs#/{n}", data=np.rec.fromarrays(
                [cell.T.real, cell.T.imag], names="real,imag")), "double").ref
            for n, cell in enumerate(BOOK)
        ]  # fmt: skip
        struct = tag(file.create_group("s"), "struct")
        tag(struct.create_dataset("codes", data=[cells], dtype=h5py.ref_dtype), "cell")
        tag(struct.create_dataset("gains", data=np.full((8, 3), 0.5)), "double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_reads(tmp_path / "a.mat")


@pytest.mark.parametrize("part", ["real", "imag"])
def test_a_missing_value_in_either_part_is_an_error(part, tmp_path):
    parts = {"real": BOOK.real.copy(), "imag": BOOK.imag.copy()}
    parts[part][2, 1, 0] = np.nan
    data = xarray.Dataset({key: (("cell", "symbol", "code"), v) for key, v in parts.items()})
    data.to_netcdf(tmp_path / "a.nc", encoding={part: {"_FillValue": -999.0}})
    savemat(tmp_path / "a.mat", {"Pr": parts["real"], "Pi": parts["imag"]})
    np.save(tmp_path / "a.npy", np.stack(list(parts.values()), axis=-1))
    for path in tmp_path.iterdir():
        with pytest.raises(pilotlab.PilotlabError, match=r"missing value.* code 1 of cell 3"):
            assert_reads(path)


def test_the_digest_is_that_of_the_numbers_as_saved(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", 3 * BOOK)
    here = read(tmp_path / "a.npy", Hints(4, 3))
    norm = np.linalg.norm  # as another CPU would round it
    monkeypatch.setattr(np.linalg, "norm", lambda *a, **k: (1 + 1e-12) * norm(*a, **k))
    elsewhere = read(tmp_path / "a.npy", Hints(4, 3))
    assert not np.array_equal(here.codebook, elsewhere.codebook)
    assert here.digest == elsewhere.digest
