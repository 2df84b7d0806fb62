"""The program that each worker of the multiprocess back end runs."""

import sys

from aide_repro.cluster.multiprocess import WorkerLink, exit_with
from aide_repro.cluster.process_group import ProcessGroup

if __name__ == "__main__":
    parent, *link = map(int, sys.argv[1:])
    exit_with(parent)
    ProcessGroup(WorkerLink(*link)).follow()
