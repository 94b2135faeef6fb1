import os
import re
import sys
from pathlib import Path

import pytest

from tests.cluster.slurm import available, private_slurm
from tests.helpers import ROOT, checkpoints, gated_study, tables, wait_for, write

pytestmark = pytest.mark.skipif(
    not available() and not os.environ.get("DISPSIM_REQUIRE_SLURM"), reason="needs root, Slurm and munge"
)


def test_submitting_cancelling_and_resubmitting(cli):
    _, study, *options = gated_study()
    cli("run", study, *options, "-o", "whole")
    arguments = [3, study, "my results", *options]
    program = {"DISPSIM": str(Path(sys.executable).with_name("dispsim"))}

    with private_slurm() as shell:

        def submit():
            return re.findall(r"job (\d+)", shell(ROOT / "cluster" / "slurm-submit.sh", *arguments, **program))

        def outcome(job):
            wait_for(lambda: not shell("squeue", "--noheader"))
            return re.search(r" ExitCode=(\d+)", shell("scontrol", "show", "job", job))[1]

        Path("slow").touch()
        array, merge = submit()
        wait_for(lambda: len(checkpoints("my results")) == 2)
        shell("scancel", array)
        assert outcome(merge) == "3"
        assert "Missing shards, of 3: 1-3." in Path(f"slurm-{merge}.out").read_text()
        assert "Interrupted by SIGTERM. Finished work is saved" in Path(f"slurm-{array}_1.out").read_text()
        assert not Path("my results/summary.csv").exists()

        Path("slow").unlink()
        shell("sbatch", "--wait", "--array=2", ROOT / "cluster" / "slurm-array.sh", *arguments, **program)
        assert "Missing shards, of 3: 1,3." in cli("summarize", "my results", code=3).err

        array, merge = submit()
        assert outcome(merge) == "0"
        assert "Reused" in Path(f"slurm-{array}_1.out").read_text()
    assert tables("my results") == tables("whole")


def test_sbatch_options_large_arrays_and_a_merge_that_knows_its_study(cli):
    study = write("methods: LEN89\nscenarios: [{}]")
    cli("run", study, "-o", "whole", "--replicates", 5000)
    cli("run", study, "-o", "out", "--replicates", 100)
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "SBATCH_EXPORT": "NONE"}

    with private_slurm() as shell:

        def submit(*options):
            words = [ROOT / "cluster" / "slurm-submit.sh", *options, 5, study, "out", "--replicates", 5000]
            return re.findall(r"job (\d+)", shell(*words, **path))

        def shown(job):
            return shell("scontrol", "show", "job", job)

        *arrays, merge = submit("--hold", "-c", 2, "--mem", "1500M", "--comment=ours")
        assert len(arrays) == 2  # this cluster's arrays hold three tasks
        assert all(fact in shown(arrays[1]) for fact in ("CPUs/Task=2", "MinMemoryNode=1500M", "Comment=ours"))
        assert all(fact in shown(merge) for fact in ("CPUs/Task=1", "MinMemoryNode=50", "Comment=ours"))
        shell("scancel", *arrays)
        shell("scontrol", "release", merge)
        wait_for(lambda: not shell("squeue", "--noheader"))
        assert " ExitCode=3:" in shown(merge)
        assert "not of the one asked for" in Path(f"slurm-{merge}.out").read_text()

        *_, merge = submit("--mem-per-cpu=600M")
        wait_for(lambda: not shell("squeue", "--noheader"))
        assert " ExitCode=0:" in shown(merge)
        assert "5,000 replicates" in Path(f"slurm-{merge}.out").read_text()
    assert tables("out") == tables("whole")


def test_a_limit_on_an_arrays_tasks_options_that_suit_only_the_shards_and_a_log_elsewhere():
    study = write("methods: LEN89\nscenarios: [{}]")
    Path("logs").mkdir()
    write('#!/bin/sh\ntest -f "$2" && echo summary', "quick").chmod(0o755)  # only the submitting is at stake
    variables = {"DISPSIM": "./quick", "DISPSIM_MERGE_OPTIONS": "--mem-per-cpu=700M"}

    with private_slurm("max_array_tasks=2") as shell:
        options = ["-HQ", "--quiet", "--output", "my log %j.txt", "--mem-per-cpu", "100M", "--chdir=logs"]
        options += ["--time-min", "45"]
        said = shell(ROOT / "cluster" / "slurm-submit.sh", *options, 5, study, "out", **variables)
        *arrays, merge = re.findall(r"job (\d+)", said)
        tasks = [re.search(r"ArrayTaskId=(\S+)", shell("scontrol", "show", "job", job))[1] for job in arrays]
        assert tasks == ["1-2", "1-2", "1"]
        assert "MinMemoryCPU=700M" in shell("scontrol", "show", "job", merge)
        assert "TimeMin=00:45:00" in shell("scontrol", "show", "job", arrays[0])
        assert said.endswith(f"prints the summary to logs/my log {merge}.txt.")
        shell("scancel", *arrays[:2])
        shell("scontrol", "release", f"{arrays[2]},{merge}")
        wait_for(lambda: not shell("squeue", "--noheader"))
        assert [log.read_text() for log in Path("logs").iterdir()] == ["summary\n"] * 2
