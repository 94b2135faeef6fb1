#!/usr/bin/env bash
# Submits a dispsim study as a job array, and a job that merges the shards once they have all ended:
#   slurm-submit.sh [options of sbatch] 20 study.yaml results/study [options of dispsim run]
#   slurm-submit.sh --cpus-per-task=4 --mem=2G --time=8:00:00 20 study.yaml results/study --replicates 1e7
# After a time limit or scancel, run it again: only the missing work is done.
# The merge gets the same sbatch options, but one core, and memory and time that suit the study.
# DISPSIM_MERGE_OPTIONS overrides those, as in DISPSIM_MERGE_OPTIONS="--mem=8G --time=2:00:00".
# The paths that dispsim gets start from the folder in which you run this, so sbatch's --chdir moves only the logs.
set -euo pipefail
usage="usage: slurm-submit.sh [SBATCH OPTION]... SHARDS FILE DIR [OPTION]..."
refuse() { echo "slurm-submit.sh: $*" >&2 && exit 2; }

# sbatch's options end at the number that a file follows.
shard_options=() merge_options=() asked_clusters=${SBATCH_CLUSTERS-}
if [[ ${1-} == -* ]]; then
  while [[ $# -gt 0 && $1 != -- ]] && ! [[ $1 =~ ^[0-9]+$ && -f ${2-} ]]; do
    case $1 in
      -a* | --array*) refuse "$1: this script sets the array itself; give the number of shards instead" ;;
      --test*) refuse "$1: the merge needs real jobs to wait for; check the study with 'dispsim run --dry-run'" ;;
      # The merge has its own memory and time. sbatch takes any unique start of an option's name.
      --mem=* | --mem-per-[cg]pu=* | --time-*=*) shard_options+=("$1") ;;
      --mem | --mem-per-[cg]pu | --time-*) shard_options+=("$1" "${2-}") && shift ;;
      # With --quiet, sbatch would not print the jobs' ids. Nothing else that it prints is shown anyway.
      -Q | --qu | --qui | --quie | --quiet) ;;
      *)
        option=$1
        [[ ! $option =~ ^(-[HOWksv]*)Q+(.*) ]] || option=${BASH_REMATCH[1]}${BASH_REMATCH[2]}
        shard_options+=("$option") merge_options+=("$option")
        ;;
    esac
    case ${1-} in
      -M | --cluster | --clusters) asked_clusters=${2-} ;;
      -M*) asked_clusters=${1#-M} ;;
      --cluster=* | --clusters=*) asked_clusters=${1#*=} ;;
    esac
    shift || true
  done
  [[ ${1-} != -- ]] || shift
fi
[[ $# -ge 3 ]] || refuse "found no number of shards followed by a scenario file and a folder; $usage"
shards=$1 file=$2 folder=$3
shift 3

# By its full path, since a job need not inherit PATH or any other variable.
program=$(command -v "${DISPSIM:-dispsim}") || refuse "cannot find ${DISPSIM:-dispsim}; put it on PATH, or set DISPSIM"
[[ $program == /* ]] || program=$PWD/$program

# A mistake in the file shows now, and not after a wait in the queue.
plan=$("$program" run "$file" -o "$folder" --shard "1/$shards" --dry-run "$@")
megabytes=1000 minutes=30
if [[ $plan =~ Allow\ the\ merge\ ([0-9]+)\ MB\ and\ ([0-9]+)\ minutes ]]; then
  megabytes=${BASH_REMATCH[1]} minutes=${BASH_REMATCH[2]}
fi

# A task's number must stay under MaxArraySize, and an array within max_array_tasks, so a larger study takes several.
cluster=()
[[ $asked_clusters =~ ^$|^all$|, ]] || cluster=("--clusters=$asked_clusters")
config=$(scontrol ${cluster[@]+"${cluster[@]}"} show config) || true
most=1000
[[ ! $config =~ MaxArraySize\ *=\ *([0-9]+) ]] || most=$((BASH_REMATCH[1] - 1))
[[ ! $config =~ max_array_tasks=([0-9]+) ]] || most=$((BASH_REMATCH[1] < most ? BASH_REMATCH[1] : most))
[[ $most -gt 0 ]] || refuse "this cluster allows no job arrays; submit each 'dispsim run --shard I/N' as its own job"
# sbatch refuses two kinds of memory option, so the user's replaces ours.
sets_memory() { [[ " $* " =~ \ --mem(-per-[cg]pu)?[=\ ] ]]; }
array_script() {
  local own='/^#SBATCH --mem/d'
  sets_memory "${shard_options[*]-}" || [[ -n ${SBATCH_MEM_PER_NODE-}${SBATCH_MEM_PER_CPU-}${SBATCH_MEM_PER_GPU-} ]] || own=
  sed -e "$own" "$(dirname "$0")/slurm-array.sh"
}
arrays=()
abandon() {
  [[ ${#arrays[@]} -eq 0 ]] || scancel ${cluster[@]+"${cluster[@]}"} "${arrays[@]}"
  echo "slurm-submit.sh: Slurm refused $1, so nothing is left in the queue. $2" >&2 && exit 1
}
# A job's id means something only on its own cluster, so every later command goes to the first job's.
submitted() {
  local id_and_cluster='^[0-9]+(;(.+))?$'
  [[ $1 =~ $id_and_cluster ]] || {
    echo "slurm-submit.sh: sbatch printed no job id; see with squeue whether it left any job" >&2 && exit 1
  }
  [[ -z ${BASH_REMATCH[2]} ]] || cluster=("--clusters=${BASH_REMATCH[2]}")
}
for ((offset = 0; offset < 10#$shards; offset += most)); do
  size=$((10#$shards - offset < most ? 10#$shards - offset : most))
  job=$(
    sbatch --parsable ${shard_options[@]+"${shard_options[@]}"} ${cluster[@]+"${cluster[@]}"} --array="1-$size" \
      <(array_script) --program="$program" --offset="$offset" --from="$PWD" "$shards" "$file" "$folder" "$@"
  ) || abandon "the shards" "If it limits the number of jobs, ask for fewer shards with more cores each."
  submitted "$job"
  arrays+=("${job%%;*}")
done

# afterany: if a shard fails or never starts, the merge still runs, exits with 3 and says what is missing.
read -ra overrides <<<"${DISPSIM_MERGE_OPTIONS-}"
sets_memory "${overrides[*]-}" || overrides+=("--mem=${megabytes}M")
merge=$(
  {
    printf '#!/usr/bin/env bash\n[[ ! -d %q ]] || cd %q\nexec' "$PWD" "$PWD"
    printf ' %q' "$program" run "$file" -o "$folder" --merge "$@"
  } | sbatch --parsable ${merge_options[@]+"${merge_options[@]}"} --job-name=dispsim-merge --cpus-per-task=1 \
    --time="$minutes" "${overrides[@]}" ${cluster[@]+"${cluster[@]}"} \
    --dependency="afterany$(printf ':%s' "${arrays[@]}")"
) || abandon "the merge" "Set its resources with DISPSIM_MERGE_OPTIONS."
submitted "$merge"
# Options, variables and the site's defaults can all move the log, so Slurm is asked where it is.
log=$(scontrol ${cluster[@]+"${cluster[@]}"} show job "${merge%%;*}" | sed -n 's/^ *StdOut=//p') || true
log=${log#"$PWD"/}
listed=$(printf 'job %s, ' "${arrays[@]}")
[[ ${#cluster[@]} -eq 0 ]] || echo "The jobs are on cluster ${cluster[0]#*=}, so give squeue and scancel ${cluster[0]}."
echo "Shards: ${listed%, }. Merge: job ${merge%%;*}, which prints the summary to ${log:-its log}."
