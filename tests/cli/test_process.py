"""The command as a process: pipes, signals, terminals, encodings and files."""

import io
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

from busysym import __version__
from busysym.cli.progress import Progress

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, modes and terminals")
COMMAND = [sys.executable, "-m", "busysym"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def with_work(work, *arguments, **streams):
    """The command line, with `work` in place of the moments."""
    script = (
        "import sys, time, flint\nfrom busysym.cli import main, moments\n"
        "from busysym.display import files\n"
        f"def run(args):\n    {work}\nmoments.run = run\nsys.exit(main())"
    )
    return subprocess.Popen(
        [sys.executable, "-c", script, "moments", "M/M/1", *arguments],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES | streams,
    )


def test_version_and_help(shell):
    assert shell("--version") == (0, f"busysym {__version__}\n", "")
    status, out, _ = shell("--help")
    assert status == 0
    assert "\n  busysym moments M/M/1" in out


@posix
def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([*COMMAND, "moments", "M/M/1"], **PIPES) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@posix
def test_ctrl_c_stops_a_long_flint_call():
    work = "print(flush=True); flint.fmpz((2**521 - 1) * (2**607 - 1)).factor()"
    with with_work(work) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == -signal.SIGINT


@posix
def test_ctrl_c_while_writing_keeps_the_old_file(tmp_path):
    target = tmp_path / "out.txt"
    target.write_text("old")
    work = (
        "with files.replacing('-o', args.output) as draft: "
        "draft.write_text('half'); print(flush=True); time.sleep(100)"
    )
    with with_work(work, "-o", str(target)) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == (b"", b"")
    assert process.returncode == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.txt": "old"}


def test_an_ascii_stdout_gets_letters_spelled_out():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    arguments = ["derive", "smith:gamma", "-i", "1", "-j", "0"]
    run = subprocess.run([*COMMAND, *arguments], env=environment, check=True, **PIPES)
    assert run.stdout.startswith(b"Smith's derivative gamma_10")
    assert b"\\" not in run.stdout


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal_and_clears_itself(terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    with Progress(delay=0) as progress:
        next(progress.count("ab", 2, "moment"))
        for _ in range(3000 if terminal else 5):
            if "moment 1 of 2" in screen.getvalue():
                break
            time.sleep(0.01)
    assert ("busysym: moment 1 of 2" in screen.getvalue()) == terminal
    assert screen.getvalue().endswith(" \r") == terminal


@posix
def test_output_keeps_a_files_mode_and_its_links(shell):
    Path("real.txt").write_text("old")
    Path("real.txt").chmod(0o600)
    Path("link.txt").symlink_to("real.txt")
    assert shell("derive smith:gamma -i 1 -j 0 --output link.txt") == (0, "", "")
    assert "Smith’s" in Path("real.txt").read_text(encoding="utf-8")
    assert stat.S_IMODE(Path("real.txt").stat().st_mode) == 0o600
    assert sorted(os.listdir()) == ["link.txt", "real.txt"]


@posix
def test_output_to_a_pipe_is_not_replaced(shell):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert shell("moments M/M/1 -o pipe").status == 0
    assert b"E[U]" in os.read(reader, 10_000)
    os.close(reader)


def test_a_failure_leaves_the_old_file(shell, monkeypatch):
    Path("out.txt").write_text("old")
    assert shell("moments M/M/1 --arrival-rate -1 -o out.txt").status == 2

    def full(path, *arguments, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    status, _, err = shell("moments M/M/1 -o out.txt")
    assert (status, "No space left" in err) == (2, True)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.txt", "old")]
