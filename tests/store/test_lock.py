import json
import os
import subprocess
import sys
import time

import pytest

from pqcore.common.errors import StudyError
from pqcore.store import lock


def leave_claim(results, seconds_ago, **changes):
    with lock.ResultsLock(results):
        path = next(results.rglob("*.json"))
        claim = json.loads(path.read_text())
    path.write_text(json.dumps(claim | changes))
    os.utime(path, (time.time() - seconds_ago,) * 2)
    return path


def test_a_live_process_holds_its_claim_however_silent(tmp_path):
    leave_claim(tmp_path, 10**6)
    with pytest.raises(StudyError, match=f"process {os.getpid()}"), lock.ResultsLock(tmp_path):
        pass
    assert len(list(tmp_path.rglob("*.json"))) == 1


def test_another_host_holds_its_claim_while_it_beats(tmp_path):
    leave_claim(tmp_path, lock.SILENT_SECONDS - 30, machine="node7", host="node7")
    with pytest.raises(StudyError, match="on node7"), lock.ResultsLock(tmp_path):
        pass


@pytest.mark.parametrize(
    ("seconds_ago", "changes"),
    [(lock.SILENT_SECONDS + 1, {"machine": "node7"}), (0, {"started": -50.0}), (0, {"pid": 2**22 + 1})],
    ids=["silent host", "reused pid", "dead process"],
)
def test_dead_claims_are_cleared(tmp_path, seconds_ago, changes):
    stale = leave_claim(tmp_path, seconds_ago, **changes)
    with lock.ResultsLock(tmp_path):
        assert not stale.exists()


def test_the_heartbeat_renews_a_claim_and_stops_a_run_that_lost_it(tmp_path):
    program = """
import os, pathlib, signal, sys, time
from pqcore.store import lock
lock.HEARTBEAT_SECONDS = 0.01
signal.signal(signal.SIGINT, signal.SIG_IGN)
with lock.ResultsLock(pathlib.Path(sys.argv[1])):
    claim = next(pathlib.Path(sys.argv[1]).rglob("*.json"))
    os.utime(claim, (0, 0))
    while not claim.stat().st_mtime:
        time.sleep(0.01)
    claim.unlink()
    time.sleep(60)
"""
    process = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True, timeout=50)
    assert "lost its claim" in process.stderr and process.returncode != 0
