#!/bin/sh
# Runs a command beside a Slurm of one node. It must be the first process of namespaces of its own, so that the daemons
# are seen by nobody else and end with it.
set -eu
state=/run/slurm
mkdir -p $state/controller $state/node
export SLURM_CONF=$state/slurm.conf
cat > $SLURM_CONF <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
# A requeued job waits this long, in place of two minutes.
AuthInfo=cred_expire=5
MaxArraySize=3
MessageTimeout=60
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/node.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=all Nodes=localhost Default=YES
END
ip address add 127.0.0.2/8 dev lo  # Slurm resolves no address at all on a host that has only 127.0.0.1
slurmctld
slurmd
until [ "$(sinfo --noheader --format %t)" = idle ]; do sleep 0.1; done
"$@"
