#!/usr/bin/env bash
# Draws sets as a Slurm job array, and merges the shards when all have ended.
# Run it in a folder that the nodes share, with sriw on their path:
#
#   SHARDS=16 slurm.sh --model flow.safetensors --sets 1000000
#
# The arguments go to sriw sample. Set SBATCH_PARTITION and the like as usual.
set -euo pipefail
shards=${SHARDS:-4}
folder=$(mktemp -d shards.XXXXXX)
printf -v arguments '%q ' "$@"

array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="${CPUS:-1}" --output="$folder/%a.log" <<EOF
#!/usr/bin/env bash
sriw sample ${1+$arguments} --threads "\$SLURM_CPUS_PER_TASK" \
	--shard "\$SLURM_ARRAY_TASK_ID/$shards" --out "$folder/\$SLURM_ARRAY_TASK_ID.npz"
EOF
)
sbatch --wait --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes --output="$folder/merge.log" \
	--wrap "sriw merge $folder/*.npz --out samples.npz"
