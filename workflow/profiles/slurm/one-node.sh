#!/usr/bin/env bash
# Run a command beside a real one-node SLURM that lives only as long as the command:
#
#   workflow/profiles/slurm/one-node.sh skewgate run config/study.yaml --profile slurm
#
# It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The daemons
# get a network namespace of their own, with loopback only, and touch no cluster of this machine.
set -euo pipefail
PATH="$PATH:/usr/sbin"

if [ "${1:-}" != --inside ]; then
  exec unshare --net --uts bash "$0" --inside "$@"
fi
shift

hostname localhost
ip link set lo up
# With 127.0.0.1 alone the resolver sees no configured address, and SLURM can resolve no name.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d /tmp/slurm.XXXXXX)
chmod 755 "$state"
export SLURM_CONF="$state/slurm.conf"
daemons=()
finish() {
  timeout 10 scancel --me 2>/dev/null || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$state"
}
trap finish EXIT

cat >"$SLURM_CONF" <<CONF
ClusterName=one-node
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# Without accounting, squeue is the only record of a finished job.
MinJobAge=600
NodeName=localhost CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=all Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake drops SLURM_CONF before it calls srun within a job.
mkdir "$state/bin"
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
PATH="$state/bin:$PATH"

await() {
  for _ in {1..150}; do
    "$@" && return
    sleep 0.2
  done
  echo "SLURM did not start:" >&2
  tail -n 20 "$state"/*.out >&2
  exit 1
}
node_is_idle() { [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; }

mungekey --create --keyfile "$state/munge.key"
munged --foreground --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munge.pid" --seed-file "$state/munge.seed" &>"$state/munged.out" &
daemons+=($!)
await test -S "$state/munge.socket"
slurmctld -D &>"$state/slurmctld.out" &
daemons+=($!)
slurmd -D &>"$state/slurmd.out" &
daemons+=($!)
await node_is_idle

"$@"
