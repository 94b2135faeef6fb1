"""slurm-submit.sh beside stand-ins for Slurm's commands. Real ones reach a second cluster only through a database."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.helpers import ROOT, write

STAND_IN = """#!/bin/sh
echo "$(basename "$0") $*" >>calls
case "$(basename "$0") $*" in
  sbatch*dispsim-merge*) exit 1 ;;
  sbatch*) echo "$REPLY" ;;
  scontrol*) echo "MaxArraySize = 3" ;;
esac
"""


def submit(*options, reply, **variables):
    """The exit code, the message, and each call of a Slurm command. The merge is always refused."""
    for name in ("sbatch", "scontrol", "scancel", "dispsim"):
        write(STAND_IN, f"bin/{name}").chmod(0o755)
    variables |= {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}", "REPLY": reply}
    words = [ROOT / "cluster" / "slurm-submit.sh", *options, "4", write(""), "out"]
    done = subprocess.run(words, env=variables, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=60)
    calls = write("", "calls") if not Path("calls").exists() else Path("calls")
    return done.returncode, done.stderr, [line for line in calls.read_text().splitlines() if line.startswith("s")]


@pytest.mark.parametrize(
    ("options", "variables", "named"),
    [
        (["--clusters=far"], {}, True),
        (["-M", "far"], {}, True),
        ([], {"SBATCH_CLUSTERS": "far"}, True),
        (["-Mnear,far"], {}, False),
    ],
)
def test_every_command_goes_to_the_first_jobs_cluster(options, variables, named):
    code, _, (config, _, second, merge, cancel) = submit(*options, reply="7;far", **variables)
    assert (code, cancel) == (1, "scancel --clusters=far 7 7")
    assert config == f"scontrol {'--clusters=far ' * named}show config"
    assert "--clusters=far --array=1-2 " in second
    assert merge.endswith("--clusters=far --dependency=afterany:7:7")


def test_without_a_job_id_nothing_more_is_submitted_or_cancelled():
    code, message, calls = submit(reply="")
    assert (code, [call.split()[0] for call in calls]) == (1, ["scontrol", "sbatch"])
    assert "printed no job id" in message


def test_a_trial_submission_is_refused():
    code, message, calls = submit("--test-only", reply="")
    assert (code, calls) == (2, [])
    assert "dispsim run --dry-run" in message
