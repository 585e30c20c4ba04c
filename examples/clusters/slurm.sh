#!/bin/bash
# sbatch examples/clusters/slurm.sh run taillard:111 --time 3000 --out first
# After a time-out:  sbatch examples/clusters/slurm.sh resume first
#SBATCH --job-name=islands --nodes=4 --ntasks-per-node=1 --cpus-per-task=16 --time=01:00:00
#SBATCH --signal=B:TERM@30
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
address=${nodes[0]}:6379
start=(ray start --block --disable-usage-stats --num-cpus="$SLURM_CPUS_PER_TASK")

srun --nodes=1 --ntasks=1 --nodelist="${nodes[0]}" "${start[@]}" --head --port=6379 --include-dashboard=false &
until ray status --address="$address" >/dev/null 2>&1; do sleep 2; done
for node in "${nodes[@]:1}"; do
    srun --nodes=1 --ntasks=1 --nodelist="$node" "${start[@]}" --address="$address" &
done

# With --cpus, the run waits until the workers have joined. With exec, Slurm's warning makes it save.
exec islands "$@" --address "$address" --cpus $((SLURM_JOB_NUM_NODES * SLURM_CPUS_PER_TASK))
