#!/usr/bin/env bash
# Submit a run of renet or rank as a job array, and a merge job that waits for every shard.
#
#     bash slurm_array.sh SHARDS DATA OUT [OPTIONS...]
#
# Put METHOD=rank in front for rank.
# Set the partition, account and time limit with SBATCH_PARTITION, SBATCH_ACCOUNT and
# SBATCH_TIMELIMIT, and the threads of a shard with CPUS. If shards 3 and 7 run out of time, repeat
# the command with ARRAY=3,7 in front: they go on from where they stopped.
set -euo pipefail

if [ $# -lt 3 ]; then
    echo "Usage: $0 SHARDS DATA OUT [OPTIONS...]" >&2
    exit 2
fi
shards=$1 data=$2 out=$3
shift 3
mkdir -p "$out-shards/logs"

# The trap keeps the job alive while grnfit saves its finished work on SLURM's SIGTERM.
# --resume exits with 2 if the stopped run had other input or options: then start afresh.
array=$(sbatch --parsable --job-name grnfit-shard --array "${ARRAY:-1-$shards}" \
    --cpus-per-task "${CPUS:-1}" --output "$out-shards/logs/%a.log" \
    /dev/stdin "$shards" "$out" "${METHOD:-renet}" "$data" "$@" <<'JOB'
#!/usr/bin/env bash
shards=$1 out=$2 shard=$SLURM_ARRAY_TASK_ID
shift 2
trap : TERM
set -- grnfit "$@" --shard "$shard/$shards" -o "$out-shards/$shard"
"$@" --resume || { [ $? = 2 ] && "$@"; }
JOB
)

folders=()
for shard in $(seq "$shards"); do folders+=("$out-shards/$shard"); done

merge=$(sbatch --parsable --job-name grnfit-merge --output "$out-shards/logs/merge.log" \
    --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes \
    /dev/stdin "${folders[@]}" -o "$out" <<'JOB'
#!/usr/bin/env bash
exec grnfit merge "$@"
JOB
)

echo "Submitted array $array and merge job $merge. $out/run.json appears when all is done."
