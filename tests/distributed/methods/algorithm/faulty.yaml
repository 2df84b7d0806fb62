name: faulty
file: faulty.py
step: 1.0
fault: none  # raise, exit, kill or finaliser: what the process with the last node does in its third iteration
busy: false  # whether the other processes are then in a long computation
gate: null  # a folder: each process signs in there with its number of cores, and the fault waits for a file named go
