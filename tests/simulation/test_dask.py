"""A real scheduler and workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
from distributed import Client

import dispsim
from dispsim.simulation.dask_cluster import open_cluster
from tests.helpers import (
    CONFIGS,
    FAULTS,
    after,
    checkpoints,
    finish,
    gated_study,
    start,
    tables,
    wait_for,
    wait_for_a_save,
    write,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list


@contextmanager
def launched(elsewhere, *threads):
    """Its processes live in another folder, where none of the study's files are."""
    processes = []

    def launch(*words):
        # The scheduler cannot import dispsim, and should not need to.
        hidden = "sys.modules['dispsim'] = None" if words[0] == "scheduler" else ""
        command = [
            sys.executable,
            "-c",
            f"import sys, dask.__main__\n{hidden}\ndask.__main__.main()",
            *words,
            *LOOPBACK,
        ]
        processes.append(subprocess.Popen(command, cwd=elsewhere, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        file = elsewhere / "scheduler.json"
        scheduler = launch("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield Cluster(address, scheduler, [launch("worker", address, "--no-nanny", "--nthreads", n) for n in threads])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """For the tests that leave it whole."""
    with launched(tmp_path_factory.mktemp("cluster"), "1", "2") as shared:
        yield shared


@pytest.fixture
def doomed(tmp_path_factory):
    with launched(tmp_path_factory.mktemp("cluster"), "2") as own:
        yield own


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


def test_a_worker_that_reads_another_file_stops_the_run(cli, cluster):
    source = (CONFIGS / "trimmed_mean.py").read_text().replace("import numpy", "import os\nimport numpy")
    plugin = write(source.replace("self.share", "(0.5 if os.path.exists('mine.py') else 0.6)"), "mine.py")
    words = ["run", write("methods: {TRIM: {threshold: 3}}\nscenarios: [{}]"), "-o", "out", "--plugin", plugin]
    assert "gives other values on a worker" in cli(*words, "--scheduler", cluster.address, code=2).err
    assert not checkpoints("out")


def start_slowly(cli, cluster):
    words = gated_study()
    cli(*words, "-o", "whole")
    Path("slow").touch()
    process = start(*words, "-o", "out", "--scheduler", cluster.address)
    wait_for_a_save(process, "out")
    return process, [*words, "-o", "out"]


def test_a_worker_killed_midway_costs_nothing(cli, tmp_path_factory):
    with launched(tmp_path_factory.mktemp("cluster"), "1", "2") as cluster:
        process, _ = start_slowly(cli, cluster)
        cluster.workers[0].kill()
        Path("slow").unlink()
        finish(process)
    assert tables("out") == tables("whole")


@pytest.mark.parametrize(
    ("fault", "code", "message"), [("scheduler", 1, "lost the Dask scheduler"), ("signal", 143, "Interrupted")]
)
def test_a_run_that_is_cut_off_resumes(cli, request, fault, code, message):
    cluster = request.getfixturevalue("doomed" if fault == "scheduler" else "cluster")
    process, words = start_slowly(cli, cluster)
    cluster.scheduler.kill() if fault == "scheduler" else process.terminate()
    assert message in finish(process, code)
    Path("slow").unlink()
    assert "Reused" in cli(*words).err
    assert tables("out") == tables("whole")


def test_a_scheduler_that_dies_while_a_result_is_fetched(doomed):
    def die_when_asked(dask_scheduler):
        dask_scheduler.handlers["gather"] = lambda **request: os._exit(1)

    with Client(doomed.address, set_as_default=False) as client:
        client.run_on_scheduler(die_when_asked)
    study = write("methods: [LEN89: {threshold: 2}]\nscenarios: [{}]")
    err = finish(start("run", study, "--scheduler", doomed.address, "--quiet"), 1)
    assert err.startswith("lost the Dask scheduler")


def test_a_connection_that_closes_just_before_a_task_is_sent(cluster, caplog):
    with pytest.raises(dispsim.DispsimError, match="lost the Dask scheduler"), open_cluster(cluster.address) as workers:
        client, submitted = workers.executor._client, threading.Event()
        client.loop.add_callback(lambda: submitted.wait(60) and client.scheduler_comm.comm.abort())
        future = workers.executor.submit(abs, -1)
        submitted.set()
        future.result(60)
    assert not [record for record in caplog.records if record.exc_info]


def test_a_scheduler_that_does_not_answer():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        impatient = after("import dispsim.simulation.dask_cluster as d; d._CONNECT_SECONDS = 1")
        process = start("run", write("scenarios: [{}]"), "--scheduler", address, command=impatient)
        assert "no Dask scheduler answered" in finish(process, 1)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("import dispsim.simulation.blocks as b; b.STREAM_VERSION = 2", "random streams"),
        ("import dispsim.methods.location.lenth as m; m.Lenth.version = '2'", "LEN89"),
    ],
)
def test_a_worker_of_another_version_is_refused(cluster, change, named):
    study = write("methods: [LEN89: {threshold: 2}]\nscenarios: [{}]")
    err = finish(start("run", study, "-o", "out", "--scheduler", cluster.address, command=after(change)), 1)
    assert f"a Dask worker has {named} at version 1, and this has 2" in err
    assert not checkpoints("out")


def test_awkward_options_reach_the_workers(cli, cluster):
    words = ["run", FAULTS / "options.yaml", "--plugin", FAULTS / "options.py"]
    cli(*words, "-o", "whole", "-j", 1)
    cli(*words, "-o", "out", "--scheduler", cluster.address)
    assert tables("out") == tables("whole")


def test_an_adaptive_cluster_is_asked_to_grow(cluster):
    words = gated_study(300_000)
    Path("slow").touch()
    process = start(*words, "--scheduler", cluster.address)
    with Client(cluster.address, set_as_default=False) as client:
        wait_for_a_save(process, "results/study")  # by now the scheduler has timed some tasks
        wait_for(lambda: client.sync(client.scheduler.adaptive_target) >= 2 * len(cluster.workers), 30)
    process.terminate()
    finish(process, 143)


def test_tls_without_certificates(cli):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{ours.getsockname()[1]}"
        assert "needs certificates" in cli("run", write("scenarios: [{}]"), "--scheduler", address, code=2).err
