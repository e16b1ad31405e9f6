import os
import re
import subprocess
import sys
import time

import pytest

from pqcore.common.errors import StudyError
from pqcore.store import lock


def leave_lock(results, seconds_ago, **changes):
    path = results / lock.LOCK
    with lock.locked(results):
        text = path.read_text()
    for key, value in changes.items():
        text, count = re.subn(rf"(?m)^{key}=.*", f"{key}={value}", text)
        assert count == 1
    path.write_text(text)
    os.utime(path, (time.time() - seconds_ago,) * 2)
    return path


def test_a_live_process_holds_its_lock_however_silent(tmp_path):
    leave_lock(tmp_path, 10**6)
    with pytest.raises(StudyError, match=f"process {os.getpid()}"), lock.locked(tmp_path):
        pass
    assert (tmp_path / lock.LOCK).exists()


def test_another_host_holds_its_lock_while_it_beats(tmp_path):
    leave_lock(tmp_path, lock.SILENT_SECONDS - 30, host="node7")
    with pytest.raises(StudyError, match="on node7"), lock.locked(tmp_path):
        pass


@pytest.mark.parametrize(
    ("seconds_ago", "changes"),
    [(lock.SILENT_SECONDS + 1, {"host": "node7"}), (0, {"start": 1}), (0, {"pid": 2**22 + 1})],
    ids=["silent host", "reused pid", "dead process"],
)
def test_dead_locks_are_cleared(tmp_path, seconds_ago, changes):
    stale = leave_lock(tmp_path, seconds_ago, **changes)
    text = stale.read_text()
    with lock.locked(tmp_path):
        assert stale.read_text() != text


def test_the_heartbeat_renews_a_lock_and_stops_a_run_that_lost_it(tmp_path):
    program = """
import os, pathlib, signal, sys, time
from pqcore.store import lock
lock.HEARTBEAT_SECONDS = 0.01
signal.signal(signal.SIGINT, signal.SIG_IGN)
with lock.locked(pathlib.Path(sys.argv[1])):
    path = pathlib.Path(sys.argv[1], lock.LOCK)
    os.utime(path, (0, 0))
    while not path.stat().st_mtime:
        time.sleep(0.01)
    path.unlink()
    time.sleep(60)
"""
    process = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True, timeout=50)
    assert "lost its lock" in process.stderr and process.returncode != 0
