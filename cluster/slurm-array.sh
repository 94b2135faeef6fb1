#!/usr/bin/env bash
# One shard of a dispsim study, as a task of a Slurm job array:
#   sbatch --array=1-20 slurm-array.sh 20 study.yaml results/study [options of dispsim run]
# The number of shards is an argument, so that a few can be resubmitted with --array=3,17.
# Before it may come --program=PATH, for dispsim itself, --offset=N, which is added to the task's number, and
# --from=DIR, the folder that relative paths start from, if the node has it.
#SBATCH --job-name=dispsim
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@30
set -euo pipefail
usage="usage: sbatch --array=1-SHARDS slurm-array.sh [--program=PATH] [--offset=N] [--from=DIR]"
usage+=" SHARDS FILE DIR [OPTION]..."
program=${DISPSIM:-dispsim} offset=0
while [[ ${1-} == --* ]]; do
  case $1 in
    --program=*) program=${1#*=} ;;
    --offset=*) offset=${1#*=} ;;
    --from=*) [[ ! -d ${1#*=} ]] || cd "${1#*=}" ;;
    *) echo "$usage" >&2 && exit 2 ;;
  esac
  shift
done
shards=${1:?$usage} file=${2:?$usage} folder=${3:?$usage}
shift 3
shard=${SLURM_ARRAY_TASK_ID:?$usage}
cores=${SLURM_CPUS_PER_TASK:-1}

# exec, so that the scheduler's signal reaches dispsim itself, which then saves its work.
exec "$program" run "$file" -o "$folder" --shard "$((offset + shard))/$shards" -j "$cores" "$@"
