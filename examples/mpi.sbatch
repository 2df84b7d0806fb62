#!/bin/bash
# One run across machines: sbatch --partition=YOURS examples/mpi.sbatch [more overrides]
# Submit it from a folder that every machine shares, with the environment active, after `aide-repro data fetch url`.
#SBATCH --job-name=aide-repro
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=04:00:00
set -euo pipefail
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK  # srun of Slurm 22.05 to 23.02 does not inherit it

# Load the site's MPI here (`module load ...`): mpiexec and mpi4py must use the same one.
# Without --bind-to none, Open MPI would put all the threads of a rank on one core.
mpiexec -n "$SLURM_NTASKS" --bind-to none \
    aide-repro run backend=mpi threads="$SLURM_CPUS_PER_TASK" dataset=url nodes=32 "$@"
