"""What a run has cost so far, as this process sees it."""

from dataclasses import dataclass


@dataclass
class Ledger:
    """What a method has spent."""

    rounds: int = 0
    sent: int = 0  # bytes, by all the nodes together
    received: int = 0
    wire: int = 0  # the bytes that the other processes sent and received, as the leader counts them
    busiest_link: float = 0.0  # the bytes that would cross it in turn, if each node had a machine of its own
    examples: int = 0  # visited by this process's nodes
    seconds: float = 0.0
    communication_seconds: float = 0.0  # the part of `seconds` between the processes, waiting included
    slowest_node_seconds: float = 0.0  # processor time, if each node had a machine of its own

    def add(self, cost: "Ledger") -> None:
        own = vars(self)
        for name, amount in vars(cost).items():
            if amount:
                own[name] += amount

    def add_round(self, sent: int, received: int, busiest_link: float) -> None:
        self.rounds += 1
        self.sent += sent
        self.received += received
        self.busiest_link += busiest_link

    def add_time(self, seconds: float, slowest_node_seconds: float) -> None:
        self.seconds += seconds
        self.slowest_node_seconds += slowest_node_seconds
