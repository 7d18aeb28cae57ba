"""Signals and a lack of room, at the places that every command shares."""

import errno
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from ekvgen import EkvgenError, card_text, load_card
from ekvgen.netlist.deck import read_deck
from ekvgen.support import cache, files
from ekvgen.support.draft import Draft
from ekvgen.support.output import Output
from ekvgen.support.stopping import interruptible

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals")
NOTE = "UNFINISHED: the conversion stopped after 'oxide'."


@pytest.fixture(autouse=True)
def default_signals():
    """A background job inherits some as ignored."""
    before = {
        signal.SIGINT: signal.signal(signal.SIGINT, signal.default_int_handler),
        signal.SIGHUP: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    }
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def tree(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize(
    ("owner", "step", "left"),
    [
        (files.tempfile, "mkstemp", {"b": "old"}),
        (os, "chmod", {"b": "old"}),
        (Path, "replace", {"new": False, "new/a": "new", "b": "new"}),
    ],
)
def test_a_signal_leaves_every_file_or_none(tmp_path, monkeypatch, stop, owner, step, left):
    def signalled(*arguments, real=getattr(owner, step), **options):  # noqa: B008
        result = real(*arguments, **options)
        signal.raise_signal(getattr(signal, stop))
        return result

    (tmp_path / "b").write_text("old")
    monkeypatch.setattr(owner, step, signalled)
    with pytest.raises(KeyboardInterrupt), interruptible():
        files.write_files({tmp_path / "new" / "a": "new", tmp_path / "b": "new"})
    assert tree(tmp_path) == left


def test_a_second_signal_lets_the_cleaning_finish_and_an_ignored_one_stays_so():
    steps = []
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGHUP)
            steps.append("working")
            signal.raise_signal(signal.SIGTERM)
            steps.append("still working")
        finally:
            signal.raise_signal(signal.SIGINT)
            steps.append("cleaned")
            raise ImportError("what a library makes of an interrupt")
    assert steps == ["working", "cleaned"]


def test_a_signal_that_a_finalizer_swallows_comes_again():
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    hook, steps = sys.unraisablehook, 0
    with pytest.raises(KeyboardInterrupt), interruptible():
        Finalized()
        while (steps := steps + 1) < 1000:
            time.sleep(0.01)
    assert steps < 1000 and sys.unraisablehook is hook


def test_a_draft_spares_inputs_and_edits_and_goes_when_the_run_ends(tmp_path, caplog):
    (tmp_path / "k.unfinished.lib").write_text("* edited")
    Output().write({(given := tmp_path / "k.unfinished2.lib"): "* the start"})
    before = tree(tmp_path).keys()
    with pytest.raises(EkvgenError), Draft(Output(given, force=True), tmp_path / "k.lib") as draft:
        draft.save("* 1")
        draft.save("* 2")
        raise EkvgenError
    texts = [path.read_text() for path in sorted(tmp_path.glob("k*"))]
    assert texts == ["* edited", "* the start", "* 2"] and "k.unfinished3.lib" in caplog.text
    with Draft(Output(given), tmp_path / "k.lib") as draft:
        draft.save("* 3")
    assert tree(tmp_path).keys() == before


def test_an_unfinished_card_warns_in_every_copy(tmp_path, caplog):
    (path := tmp_path / "a.lib").write_text(f"* {NOTE}\n.model n ekv3 vto=0.4\n")
    assert NOTE in read_deck(path).remarks[0]
    card = load_card(path)
    for dialect in ("ngspice", "vacask", "xyce", "spectre", "hspice"):
        (copy := tmp_path / dialect).write_text(card_text({"tt": [card], "ss": [card]}, dialect))
        caplog.clear()
        load_card(copy, section="ss")
        assert NOTE in caplog.text


def test_a_full_cache_is_named(tmp_path, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setenv("EKVGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(files.tempfile, "mkstemp", full)
    with pytest.raises(OSError, match=r"into the cache .* No space .* EKVGEN_CACHE"):
        cache.cached("a", lambda _: b"code")
    assert not tree(tmp_path)
