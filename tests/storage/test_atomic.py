"""Replacing a file that someone reads."""

import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from cnrga_cli.storage import atomic


@pytest.mark.parametrize(("platform", "content"), [("win32", "new"), ("linux", "old")])
def test_only_windows_waits_for_a_reader(tmp_path, monkeypatch, platform, content):
    path = tmp_path / "file"
    path.write_text("old")
    refusals = [PermissionError(13, "in use")] * 2
    replace = Path.replace

    def blocked_at_first(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", blocked_at_first)
    monkeypatch.setattr(sys, "platform", platform)
    with nullcontext() if content == "new" else pytest.raises(PermissionError):
        atomic.write_whole(path, b"new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("file", content)]
