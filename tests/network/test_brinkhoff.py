import struct
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sharek import InvalidInputError, limits
from sharek.network.graph import build_graph
from sharek.network.readers.files import read_files

NODES = b"".join(b"\x02ab" + struct.pack(">qii", 2**60 + n, 58_000_000 + n * 1000, 52_000_000) for n in range(3))
EDGES = b"".join(struct.pack(">qq", 2**60 + n, 2**60 + n + 1) + b"\x01x" + struct.pack(">qi", n, 1) for n in range(2))


def files(folder, nodes=NODES, edges=EDGES):
    (folder / "a.node").write_bytes(nodes)
    (folder / "a.edge").write_bytes(edges)
    return [folder / "a.node", folder / "a.edge"]


def zipped(folder):
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("in/a.node"), NODES, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("in/a.edge"), EDGES, zipfile.ZIP_DEFLATED)
    return [folder / "a.zip"]


@pytest.mark.parametrize("form", [files, zipped])
def test_the_files_are_read_plain_or_zipped(tmp_path, form):
    points = read_files(form(tmp_path)).points.round(6).tolist()
    assert points == [[-122, 38], [-121.999, 38], [-121.999, 38], [-121.998, 38]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"edges": EDGES[:-1]}, "a.edge is truncated: record 2 starts at byte 30"),
        ({"nodes": NODES[:-19]}, "a.edge, record 2: node 1152921504606846978 is not in a.node"),
        ({"nodes": NODES * 2}, "twice"),
        ({"nodes": b""}, "a.node is empty"),
    ],
)
def test_a_broken_file_is_named_with_the_place(tmp_path, change, words):
    with pytest.raises(InvalidInputError, match=words):
        read_files(files(tmp_path, **change))


def test_a_missing_or_unknown_file_is_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"needs its \.edge file"):
        read_files(files(tmp_path)[:1])
    with pytest.raises(InvalidInputError, match="no such file"):
        read_files([tmp_path / "absent.osm"])


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 100)
    with pytest.raises(InvalidInputError, match="unpacked, has 117 bytes"):
        read_files(zipped(tmp_path))


@settings(max_examples=600)
@given(
    st.sampled_from([files, zipped]), st.integers(0, 1), st.integers(0, 400), st.integers(0, 4), st.binary(max_size=4)
)
def test_damaged_files_give_a_network_or_a_clear_error(tmp_path, form, which, place, cut, junk):
    paths = form(tmp_path)
    path = paths[which % len(paths)]
    data = path.read_bytes()
    place %= len(data)
    path.write_bytes(data[:place] + junk + data[place + cut :])
    try:
        outcome = f"a.network of {build_graph(read_files(paths)).vertices}"
    except InvalidInputError as error:
        outcome = str(error)
    assert any(name in outcome for name in ("a.", ".node", ".edge"))
