# An example: aide-repro run sweeps=fig2 suite=paper hydra/launcher=slurm hydra.launcher.partition=YOURS
# It needs the `slurm` extra, and output_root on a shared file system that supports file locks.
defaults:
  - submitit_slurm

timeout_min: 240
cpus_per_task: 8
mem_gb: 16
array_parallelism: 32
setup:
  - export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK  # srun of Slurm 22.05 to 23.02 would give the job one core
