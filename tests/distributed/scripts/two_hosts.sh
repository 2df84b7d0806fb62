#!/bin/sh
# Runs a command as two MPI ranks, one in this network namespace and one in another, joined by the link `near`.
set -eu
unshare --net --mount sleep 100 &
FAR=$!
trap 'kill $FAR' EXIT
until [ "$(cat /proc/$FAR/comm)" = sleep ]; do sleep 0.05; done

ip link add near type veth peer name far netns $FAR || exit 77
ip address add 192.0.2.1/24 dev near
ip link set near up
ENTER="nsenter --target $FAR --net --mount --wd"
$ENTER sh -c 'ip address add 192.0.2.2/24 dev far && ip link set far up && ip link set lo up'
# MPICH finds its devices in /sys, which shows those of whoever mounted it.
mount -t sysfs sysfs /sys && $ENTER mount -t sysfs sysfs /sys || exit 77
until ip link show near | grep -q 'state UP' && $ENTER ip link show far | grep -q 'state UP'; do sleep 0.05; done

# Stands in for ssh, whose first arguments are an option and the host.
printf '#!/bin/sh\nshift 2\nexec %s sh -c "$*"\n' "$ENTER" > enter
chmod +x enter
# Without these, MPICH sees one machine and quietly uses shared memory.
export UCX_TLS=tcp,self MPIR_CVAR_NOLOCAL=1
mpiexec -launcher ssh -launcher-exec "$PWD/enter" -iface near -hosts 192.0.2.1,192.0.2.2 \
    -n 1 -env UCX_NET_DEVICES near "$@" : -n 1 -env UCX_NET_DEVICES far "$@"
