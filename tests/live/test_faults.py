"""Whatever goes wrong, every completed step is kept, and the run can go on."""

import signal
import sys
from pathlib import Path

import pytest

import cmcx
from tests.support.chains import example, example_chain
from tests.support.runs import alive, rows, run, wait_until

JOURNAL = Path("live/parametric/trajectory.csv")
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    overrides = {"policy": {"rule": "lookahead"}, "optimizer": {"budget": 10**6}, "horizon": 120}
    return run(example(5), overrides, out=tmp_path_factory.mktemp("tuned"))


@pytest.fixture
def exploring(tuned, system):
    def words(*fault):
        command = system(example_chain(5), *fault)
        return "explore", "--from", tuned.path, "--fresh", "--out", "live", "--command", command

    return words


@pytest.fixture
def assert_resumes(cli, tuned, system):
    def check():
        command = system(example_chain(5), "remember", 0)
        cli("explore", "--resume", "live", "--command", command, "--no-plots")
        assert cmcx.open_run("live").trajectory() == tuned.trajectory()

    return check


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("exit", "exited with status 3"),
        ("hang", "timed out"),
        ("garbage", "'hello'"),
        ("list", "'[1]'"),
        ("endless", "line longer than"),
    ],
)
def test_a_fault_keeps_every_step_and_resumes(cli, exploring, assert_resumes, fault, cause):
    message = cli(*exploring(fault, 26), "--timeout", 3 if fault == "hang" else 60, status=1).err
    assert all(part in message for part in (cause, "the fuse blew", "--resume live")), message
    assert len(rows(JOURNAL)) == 25
    assert not alive(Path("pid.txt").read_text())
    assert "--resume" in cli("report", "live", status=2).err
    assert_resumes()


def test_a_program_that_fails_at_once_leaves_no_run(cli):
    command = f"{sys.executable} -c 'raise SystemExit(\"no rig\")'"
    assert "no rig" in cli("explore", "--command", command, "--horizon", 5, status=1).err
    assert not Path("runs").exists()


def test_a_flood_on_standard_error_blocks_nothing(cli, exploring):
    assert cli(*exploring("flood", 0), "--json", "--no-plots").json["steps"] == 120


@pytest.mark.parametrize("partial", ["26,9,ri", '26,"a\n'])
def test_a_half_written_line_is_dropped(cli, exploring, assert_resumes, partial):
    cli(*exploring("exit", 26), status=1)
    for path in JOURNAL, Path("live/available.jsonl"):
        with path.open("a") as file:
            file.write(partial if path == JOURNAL else '{"period": 2')
    assert_resumes()


def test_resuming_starts_from_whatever_state_the_system_reports(cli, exploring, system):
    cli(*exploring("exit", 26), status=1)
    cli("explore", "--resume", "live", "--command", system(example_chain(5)), "--no-plots")
    steps = cmcx.open_run("live").trajectory()
    assert (steps[24].next_state != "3", steps[25].state, len(steps)) == (True, "3", 120)
    assert "complete" in cli("explore", "--resume", "live", "--command", "true", status=2).err


@needs_proc
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_signal_stops_the_child_and_the_run_resumes(
    cli, spawn, exploring, assert_resumes, number, status
):
    process = spawn(*exploring("hang" if number == signal.SIGKILL else "stubborn", 26))
    wait_until(Path("hanging.txt").exists)
    assert len(rows(JOURNAL)) == 25  # on disk while the next control is still under way
    assert "another cmcx" in cli("explore", "--resume", "live", "--command", "true", status=2).err
    process.send_signal(number)
    message = process.communicate()[1]
    assert process.returncode == status
    assert "Traceback" not in message
    children = [
        path.read_text() for path in map(Path, ("pid.txt", "grandchild.txt")) if path.exists()
    ]
    wait_until(lambda: not any(map(alive, children)), seconds=20)
    assert_resumes()


def test_ctrl_c_keeps_the_step_that_was_under_way(spawn, exploring):
    process = spawn(*exploring("slow", 0))
    wait_until(lambda: JOURNAL.exists() and len(rows(JOURNAL)) >= 3)
    sent = int(Path("sent.txt").read_text() or 0)
    wait_until(lambda: int(Path("sent.txt").read_text() or 0) > max(sent, 4))
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert len(rows(JOURNAL)) == int(Path("sent.txt").read_text())


def test_a_life_that_has_ended_is_not_begun_again(cli, exploring, system):
    cli(*exploring("done", 7), "--no-plots")
    Path("live/summary.json").unlink()  # as if it had been killed while writing its results
    Path("pid.txt").unlink()
    words = "explore", "--resume", "live", "--command", system(example_chain(5)), "--json"
    assert cli(*words).json["steps"] == 7
    assert not Path("pid.txt").exists()


@pytest.mark.parametrize(
    ("fault", "step"), [("twice", 0), ("echo", 26), ("echo", 120), ("slow-echo", 3)]
)
def test_a_surplus_reply_fails_and_no_step_since_the_start_stands(
    cli, exploring, system, fault, step
):
    horizon = ["--horizon", 6] * (fault == "slow-echo")
    assert "surplus line" in cli(*exploring(fault, step), *horizon, status=1).err
    assert rows(JOURNAL) == []
    assert not step or len(rows("live/set_aside.csv")) >= step
    words = "explore", "--resume", "live", "--command", system(example_chain(5)), "--no-plots"
    assert cli(*words, "--json").json["changes"] == 0


@pytest.mark.parametrize("goodbye", ["bye", '{"state": "3", "done": true}'])
def test_a_goodbye_is_no_surplus_reply(cli, exploring, goodbye):
    Path("goodbye.txt").write_text(goodbye)
    assert cli(*exploring(), "--json", "--no-plots").json["steps"] == 120


def test_a_life_of_no_steps(cli):
    Path("over.py").write_text(
        'print(\'{"state": "a", "states": ["a"], "controls": ["go"], "done": 1}\')'
    )
    words = "explore", "--command", f"{sys.executable} over.py", "--horizon", 5, "--json"
    assert cli(*words).json["steps"] == 0
