"""Run a command as one MPI rank on each of several hosts with slow links. It needs Linux, root, iproute2 and MPICH.

    python benchmarks/hosts.py FOLDER 10ms,10Mbit COMMAND ...

The hosts are network namespaces of this machine, with no route out. There is one for each of the folders FOLDER/0,
FOLDER/1, ..., which it sees as FOLDER/own and works in, while the others' are hidden. This program is the switch.
"""

import fcntl
import heapq
import os
import select
import shutil
import struct
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

from aide_repro.plot.network import Network, network

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin", "/sbin"])
_ALONE = ["unshare", "--net", "--mount", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"]
_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002  # from linux/if_tun.h
_TCP_ALONE = {"UCX_TLS": "tcp,self", "UCX_NET_DEVICES": "eth0", "MPIR_CVAR_NOLOCAL": "1"}  # or MPICH shares memory


def are_possible() -> bool:
    tools = all(shutil.which(tool, path=PATH) for tool in ("ip", "tc", "unshare", "mpiexec.hydra"))
    return tools and os.access("/dev/net/tun", os.W_OK) and not subprocess.run([*_ALONE, "true"]).returncode


def main(folder: Path, link: Network, command: list[str]) -> int:
    hosts = sorted(int(each.name) for each in folder.iterdir() if each.name.isdigit())
    (folder / "own").mkdir(exist_ok=True)
    _shell("mount -t tmpfs tmpfs /run && mount -t tmpfs tmpfs /dev/shm && ip link set lo up")
    ports, ranks = [_plug_in(host, link) for host in hosts], []
    for host in hosts:
        hide = "".join(f"mount -t tmpfs tmpfs {other} && " for other in hosts)
        enter = f'cd "$0" && mount --bind {host} own && {hide}cd own && exec "$@"'
        ranks += [":", "-n", "1", "ip", "netns", "exec", f"host{host}", "sh", "-c", enter, str(folder), *command]
    with subprocess.Popen(["mpiexec.hydra", *ranks[1:]], env=os.environ | _TCP_ALONE, stdin=subprocess.DEVNULL) as job:
        _switch(ports, link, job)
    return job.returncode


def _plug_in(host: int, link: Network) -> int:
    """Make a host that sends no faster than the link, and return the switch's end of its cable."""
    port, name = os.open("/dev/net/tun", os.O_RDWR), f"host{host}"
    fcntl.ioctl(port, _TUNSETIFF, struct.pack("16sH22x", b"eth0", _TAP_WITHOUT_HEADER))
    _shell(
        f"ip netns add {name} && ip link set eth0 address 02:00:00:00:00:{host:02x} txqueuelen 10000 netns {name}"
        f" && ip -n {name} address add 192.0.2.{host + 1}/24 dev eth0"
        f" && ip -n {name} link set lo up && ip -n {name} link set eth0 up"
        f" && tc -n {name} qdisc add dev eth0 root tbf rate {8 * link.bandwidth:.0f}bit burst 16k limit 4m"
    )
    return port


def _switch(ports: list[int], link: Network, job: subprocess.Popen[bytes]) -> None:
    """Pass each frame on after half a round trip, and once its receiver's link has had the time to carry it."""
    on_the_way: list[tuple[float, int, int, bytes]] = []
    free_at, order = dict.fromkeys(ports, 0.0), count()
    while job.poll() is None:
        pause = on_the_way[0][0] - time.monotonic() if on_the_way else 0.1
        for sender in select.select(ports, [], [], max(pause, 0))[0]:
            frame = os.read(sender, 1 << 16)
            is_for_all = frame[0] & 1
            for port in {*ports} - {sender} if is_for_all else [ports[frame[5]]]:
                free_at[port] = max(free_at[port] + len(frame) / link.bandwidth, time.monotonic() + link.latency / 2)
                heapq.heappush(on_the_way, (free_at[port], next(order), port, frame))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            os.write(*heapq.heappop(on_the_way)[2:])


def _shell(line: str) -> None:
    subprocess.run(line, shell=True, check=True)


if __name__ == "__main__":
    if os.getpid() != 1:  # all that follows is private, and goes when the first process of its namespace ends
        os.execvpe(_ALONE[0], [*_ALONE, sys.executable, *sys.argv], os.environ | {"PATH": PATH})
    if len(sys.argv) < 4 or not (given := network(sys.argv[2])):
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]).resolve(), given, sys.argv[3:]))
