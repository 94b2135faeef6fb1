#!/usr/bin/env bash
# One shard of a dispsim study, as a task of a Slurm job array:
#   sbatch --array=1-20 slurm-array.sh 20 study.yaml results/study [options of dispsim run]
# The number of shards is an argument, so that a few can be resubmitted with --array=3,17.
#SBATCH --job-name=dispsim
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@30
set -euo pipefail
usage="usage: sbatch --array=1-SHARDS slurm-array.sh SHARDS FILE DIR [OPTION]..."
shards=${1:?$usage} file=${2:?$usage} folder=${3:?$usage}
shift 3
shard=${SLURM_ARRAY_TASK_ID:?$usage}
cores=${SLURM_CPUS_PER_TASK:-1}

# exec, so that the scheduler's signal reaches dispsim itself, which then saves its work.
exec "${DISPSIM:-dispsim}" run "$file" -o "$folder" --shard "$shard/$shards" -j "$cores" "$@"
