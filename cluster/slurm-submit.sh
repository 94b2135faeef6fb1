#!/usr/bin/env bash
# Submits a dispsim study as a job array, and a job that merges the shards once they have all ended:
#   slurm-submit.sh 20 study.yaml results/study [options of dispsim run]
# After a time limit or scancel, run it again: only the missing work is done.
# Slurm's own variables set the resources, as in: SBATCH_PARTITION=long SBATCH_TIMELIMIT=8:00:00 slurm-submit.sh ...
set -euo pipefail
usage="usage: slurm-submit.sh SHARDS FILE DIR [OPTION]..."
shards=${1:?$usage} file=${2:?$usage} folder=${3:?$usage}
shift 3
dispsim=${DISPSIM:-dispsim}

# A mistake in the file shows now, and not after a wait in the queue.
"$dispsim" run "$file" -o "$folder" --shard "1/$shards" --dry-run "$@" >/dev/null

array=$(sbatch --parsable --array="1-$shards" "$(dirname "$0")/slurm-array.sh" "$shards" "$file" "$folder" "$@")
# afterany: if a shard fails, the merge still runs, exits with 3 and names what is missing.
merge=$(
  printf '#!/usr/bin/env bash\nexec %q summarize %q\n' "$dispsim" "$folder" |
    sbatch --parsable --job-name=dispsim-merge --mem=1G --time=00:30:00 --dependency="afterany:${array%%;*}"
)
echo "Shards: job ${array%%;*}. Merge: job ${merge%%;*}, which prints the summary to slurm-${merge%%;*}.out."
