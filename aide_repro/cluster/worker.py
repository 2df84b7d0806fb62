"""The program that each worker of the multiprocess back end runs."""

import sys

from aide_repro.cluster.multiprocess import WorkerLink, exit_with
from aide_repro.cluster.team import Team

if __name__ == "__main__":
    parent, *link = map(int, sys.argv[1:])
    exit_with(parent)
    Team(WorkerLink(*link)).follow()
