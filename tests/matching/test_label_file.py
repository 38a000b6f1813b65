"""The label file and its keeper, and all that can go wrong with them."""

import errno
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace
from uuid import uuid4

import numpy as np
import psycopg
import pytest

from sharek import Sharek
from sharek.matching.labels import keeper as keeper_module
from sharek.matching.labels import label_file, label_folder
from sharek.matching.labels.keeper import LabelKeeper
from sharek.matching.labels.label_file import ENTRY, HEAD
from sharek.matching.legs import Fan, Position
from tests.support.networks import grid, load

A, B = (0, 10), (20, 30)


def town(size=5):
    return grid(size, lambda east, north: (east / 1000, north / 900))


def length_cm(labels):
    return labels.costs(Fan(Position(*A, 0j), True, False, [B[0]], [B[1]], [10**9]))[0]


def ask(url, query):
    with psycopg.connect(url) as db:
        return db.execute(query).fetchone()[0]


def network_id(url):
    return ask(url, "SELECT id FROM sharek.network")


def assert_right(labels, url):
    assert labels.network_id == network_id(url)
    assert length_cm(labels) == ask(url, "SELECT sharek._cost(false, 0, 10, 20, 30)") > 0


def finish_background_work():
    for thread in threading.enumerate():
        if thread.name == "sharek-labels":
            thread.join()


def files_in(folder):
    return [path for path in folder.iterdir() if path.suffix != ".lock"]


def overwrite(path, at, data):
    path.chmod(0o600)
    with path.open("r+b") as file:
        file.seek(at, os.SEEK_END if at < 0 else os.SEEK_SET)
        file.write(data)


def cut(path, size):
    path.chmod(0o600)
    os.truncate(path, size)


DAMAGE = {
    "emptied": lambda path: cut(path, 0),
    "cut in the header": lambda path: cut(path, 40),
    "cut in half": lambda path: cut(path, path.stat().st_size // 2),
    "lengthened": lambda path: cut(path, path.stat().st_size + 1),
    "wrong header": lambda path: overwrite(path, 14, b"0"),
    "wrong head": lambda path: overwrite(path, 200, b"\x7f"),
    "wrong entry": lambda path: overwrite(path, -10, b"\x7f"),
}


@pytest.fixture(scope="module")
def url(sharek_new_database):
    made = sharek_new_database()
    with Sharek.connect(made) as service:
        load(service, town(), 36)
    return made


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SHAREK_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "labels"


@pytest.fixture
def new_keeper(url, folder):
    with ExitStack() as stack:

        def make(url=url):
            return stack.enter_context(closing(LabelKeeper(stack.enter_context(Sharek(url))._database)))

        yield make


@pytest.fixture
def built(new_keeper, folder):
    """The path of a file that nobody has mapped."""
    with closing(new_keeper()) as keeper:
        keeper.wait()
    [path] = files_in(folder)
    return path


@pytest.fixture
def gate(monkeypatch):
    """Counts builds, and holds each just inside its snapshot until `opened` is set."""
    gate = SimpleNamespace(reached=threading.Event(), opened=threading.Event(), builds=0)

    export = label_file._export

    def held(*arguments):
        gate.builds += 1
        gate.reached.set()
        assert gate.opened.wait(120)
        export(*arguments)

    monkeypatch.setattr(label_file, "_export", held)
    yield gate
    gate.opened.set()


def test_there_are_no_labels_until_one_thread_has_built_them(new_keeper, url, folder, gate):
    keepers, present = [new_keeper() for _ in range(3)], network_id(url)
    assert [keeper.labels_for(present) for keeper in keepers] == [None] * 3
    assert gate.reached.wait(120)
    assert [keeper.labels_for(present) for keeper in keepers] == [None] * 3
    assert [path.suffix for path in files_in(folder)] == [".draft"]
    gate.opened.set()
    finish_background_work()
    for keeper in keepers:
        assert_right(keeper.labels_for(present), url)
    assert gate.builds == 1


def test_the_file_is_private_and_named_by_its_network(built, url, folder):
    assert built.name.startswith(str(network_id(url)))
    assert (folder.stat().st_mode & 0o777, built.stat().st_mode & 0o777) == (0o700, 0o400)


def test_a_folder_that_others_can_enter_is_closed_to_them(built, new_keeper, folder):
    folder.chmod(0o777)
    assert new_keeper().wait()
    assert folder.stat().st_mode & 0o777 == 0o700


def test_another_users_folder_is_not_trusted(built, new_keeper, monkeypatch, caplog):
    keeper = new_keeper()
    with monkeypatch.context() as patch:
        patch.setattr(os, "geteuid", lambda: built.stat().st_uid + 1)
        assert keeper.wait() is None
    assert "belongs to another user" in caplog.text


def test_without_a_home_the_folder_is_in_the_users_cache(monkeypatch, tmp_path):
    monkeypatch.delenv("SHAREK_HOME", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert label_folder.default_folder() == tmp_path / "sharek" / "labels"


def test_labels_that_are_the_same_both_ways_are_stored_once(built, url):
    entries = ask(url, "SELECT sum(cardinality(hubs)) FROM sharek._label WHERE kind = 1")
    heads = ask(url, "SELECT count(*) FROM sharek._label")
    assert 0 < built.stat().st_size - entries * ENTRY.itemsize - heads * HEAD.itemsize < 300


def test_a_database_without_a_network_has_no_labels_and_no_warning(new_keeper, blank_url, caplog):
    assert new_keeper(blank_url).wait() is None
    assert caplog.messages == []


def test_asking_for_another_network_leaves_the_present_one_mapped(new_keeper, url):
    keeper = new_keeper()
    labels = keeper.wait()
    assert keeper.labels_for(uuid4()) is None
    assert keeper.wait() is labels is keeper.labels_for(network_id(url))


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_built_anew(built, new_keeper, url, damage, caplog):
    whole = built.read_bytes()
    damage(built)
    assert_right(new_keeper().wait(), url)
    assert built.read_bytes() == whole
    assert ["built anew" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_file_that_is_damaged_while_mapped_is_given_up(new_keeper, url, folder, damage):
    keeper = new_keeper()
    held = keeper.wait()
    damage(*files_in(folder))
    assert not held.is_intact()
    assert keeper.labels_for(network_id(url)) is None
    assert_right(keeper.wait(), url)


def test_noise_written_under_a_match_does_not_crash_it(built, new_keeper):
    labels, rng = new_keeper().wait(), np.random.default_rng(0)
    size, heads_end = built.stat().st_size, 192 + 80 * HEAD.itemsize
    for start in (heads_end, 0):
        for _ in range(20):
            overwrite(built, start, rng.bytes(size - start))
            for edge in range(40):
                fan = Fan(Position(edge, 0, 0j), False, False, range(40), [0] * 40, [2**40] * 40)
                assert len(labels.costs(fan)) == 40


def test_a_file_that_is_deleted_while_mapped_goes_on_serving(built, new_keeper, url, folder):
    keeper = new_keeper()
    keeper.wait()
    shutil.rmtree(folder)
    assert_right(keeper.labels_for(network_id(url)), url)
    assert_right(new_keeper().wait(), url)
    assert built.exists()


def test_a_draft_that_is_deleted_is_begun_again(new_keeper, url, folder, gate):
    keeper = new_keeper()
    keeper.labels_for(network_id(url))
    assert gate.reached.wait(120)
    files_in(folder)[0].unlink()
    gate.opened.set()
    finish_background_work()
    assert_right(keeper.labels_for(network_id(url)), url)


def test_an_import_during_a_build_does_not_get_into_the_file(new_keeper, blank, blank_url, folder, gate):
    load(blank, town(5), 36)
    keeper, old = new_keeper(blank_url), network_id(blank_url)
    old_cm = ask(blank_url, "SELECT sharek._cost(false, 0, 10, 20, 30)")
    keeper.labels_for(old)
    assert gate.reached.wait(120)
    load(blank, town(7), 36)
    gate.opened.set()
    finish_background_work()
    assert length_cm(keeper.labels_for(old)) == old_cm
    assert_right(keeper.wait(), blank_url)
    assert length_cm(keeper.wait()) != old_cm
    assert [path.name[:36] for path in files_in(folder)] == [str(network_id(blank_url))]


def test_an_import_just_before_a_build_does_not_get_the_old_name(new_keeper, blank, blank_url, monkeypatch):
    load(blank, town(5), 36)
    imports = [town(7)]
    monkeypatch.setattr(keeper_module, "_mapped", lambda _: imports and load(blank, imports.pop(), 36) and None)
    assert_right(new_keeper(blank_url).wait(), blank_url)


def test_an_old_file_goes_with_the_next_build_and_serves_those_who_have_it(new_keeper, blank, blank_url, folder):
    load(blank, town(5), 36)
    old = new_keeper(blank_url).wait()
    old_cm = length_cm(old)
    load(blank, town(6), 36)
    assert_right(new_keeper(blank_url).wait(), blank_url)
    assert (len(files_in(folder)), old.is_intact(), length_cm(old)) == (1, True, old_cm)


@pytest.mark.parametrize(("days", "stays"), [(6, True), (8, False)])
def test_another_databases_file_stays_until_long_unused(built, new_keeper, blank, blank_url, days, stays):
    notes = built.with_name("notes.txt")
    notes.touch()
    for path in (built, notes):
        os.utime(path, ns=(time.time_ns() - days * 86_400 * 10**9, path.stat().st_mtime_ns))
    load(blank, town(), 36)
    assert_right(new_keeper(blank_url).wait(), blank_url)
    assert (built.exists(), notes.exists()) == (stays, True)


def test_a_killed_builder_is_replaced_and_leaves_nothing(new_keeper, url, folder):
    program = (
        "import sys, sharek, sharek.matching.labels.keeper as k, sharek.matching.labels.label_file as e\n"
        "e._digest = lambda *_: (print('written', flush=True), sys.stdin.read())\n"
        "k.LabelKeeper(sharek.Sharek(sys.argv[1])._database).wait()"
    )
    keeper = new_keeper()
    with subprocess.Popen([sys.executable, "-c", program, url], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline() == b"written\n"
            assert keeper.labels_for(network_id(url)) is None
        finally:
            child.kill()
    assert_right(keeper.wait(), url)
    assert [path.suffix for path in files_in(folder)] == [".labels"]


def refuse_for_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_gives_one_warning_and_no_file(new_keeper, url, folder, monkeypatch, caplog):
    keeper = new_keeper()
    with monkeypatch.context() as patch:
        patch.setattr(np, "save", refuse_for_space)
        assert [keeper.wait(), keeper.wait()] == [None, None]
    assert [(record.name, record.levelname) for record in caplog.records] == [("sharek", "WARNING")]
    assert str(folder) in caplog.text
    assert files_in(folder) == []
    assert_right(keeper.wait(), url)


def test_a_folder_that_cannot_be_made_is_tried_ever_less_often(new_keeper, url, folder, monkeypatch, caplog):
    clock, attempts, make_private = SimpleNamespace(now=0), [], label_folder.make_private
    monkeypatch.setattr(keeper_module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(label_folder, "make_private", lambda path: (attempts.append(clock.now), make_private(path)))
    folder.parent.write_text("a file in the way")
    keeper, present = new_keeper(), network_id(url)
    for clock.now in range(31):
        if clock.now == 20:
            folder.parent.unlink()
        assert keeper.labels_for(present) is None
        finish_background_work()
    assert attempts == [0, 2, 6, 14, 30]
    assert len(caplog.messages) == 1
    assert_right(keeper.labels_for(present), url)


def test_closing_ends_a_build_and_those_who_wait_for_it(new_keeper, url, folder, gate, monkeypatch, caplog):
    monkeypatch.setattr(keeper_module, "_CLOSING_S", 0)
    builder, waiter, present = new_keeper(), new_keeper(), network_id(url)
    builder.labels_for(present)
    assert gate.reached.wait(120)
    waiter.labels_for(present)
    waiter.close()
    assert waiter.wait() is None
    builder.close()
    gate.opened.set()
    assert (builder.wait(), builder.labels_for(present)) == (None, None)
    assert (files_in(folder), caplog.messages) == ([], [])


def test_labels_in_use_outlast_their_keeper(new_keeper, url):
    with closing(new_keeper()) as keeper:
        labels = keeper.wait()
    assert_right(labels, url)
    assert keeper.labels_for(network_id(url)) is None
