"""A real scheduler and workers, on loopback."""

import json
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import dispsim
from tests.helpers import CONFIGS, checkpoints, finish, gated_study, start, tables, wait_for, write

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list


@pytest.fixture
def cluster(tmp_path_factory):
    """Its processes live in another folder, where none of the study's files are."""
    elsewhere, processes = tmp_path_factory.mktemp("cluster"), []

    def launch(*words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=elsewhere, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        file = elsewhere / "scheduler.json"
        scheduler = launch("scheduler", "--port", "0", "--scheduler-file", file)
        address = json.loads(wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
            "address"
        ]
        yield Cluster(
            address, scheduler, [launch("worker", address, "--no-nanny", "--nthreads", count) for count in "12"]
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_every_kind_of_study_gives_the_local_tables(cli, cluster, empty_cache):
    plugin = write((CONFIGS / "trimmed_mean.py").read_text(), "mine.py")
    file = write(
        "design: PB12\nerrors: {t: 5}\nvariance: additive\nreplicates: 5000\n"
        "methods: [LEN89, BP91, BM86, LN97, DAN59, ZAHN75, JP92, DONG93, YHW01, TRIM]\n"
        "calibration: {under: dispersion, replicates: 2000}\n"
        "scenarios: {dispersion: A, location: B, delta: 4, beta: 1, keep: 50}"
    )
    dispsim.run(file, "whole", plugins=[plugin])
    empty_cache()
    finish(start("run", file, "-o", "out", "--plugin", plugin, "--scheduler", cluster.address))
    assert tables("out") == tables("whole")


def start_slowly(cli, cluster):
    words = gated_study()
    cli(*words, "-o", "whole")
    Path("slow").touch()
    process = start(*words, "-o", "out", "--scheduler", cluster.address)
    wait_for(lambda: checkpoints("out"))
    return process, [*words, "-o", "out"]


def test_a_worker_killed_midway_costs_nothing(cli, cluster):
    process, _ = start_slowly(cli, cluster)
    cluster.workers[0].kill()
    Path("slow").unlink()
    finish(process)
    assert tables("out") == tables("whole")


@pytest.mark.parametrize(
    ("fault", "code", "message"), [("scheduler", 1, "lost the Dask scheduler"), ("signal", 143, "Interrupted")]
)
def test_a_run_that_is_cut_off_resumes(cli, cluster, fault, code, message):
    process, words = start_slowly(cli, cluster)
    cluster.scheduler.kill() if fault == "scheduler" else process.terminate()
    assert message in finish(process, code)
    Path("slow").unlink()
    assert "Reused" in cli(*words).err
    assert tables("out") == tables("whole")


def test_a_scheduler_that_does_not_answer():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "no Dask scheduler answered" in finish(start("run", write("scenarios: [{}]"), "--scheduler", address), 1)
    assert not Path("results").exists()
