"""Modelled time, on our networks and the user's own."""

import numpy as np
import pandas as pd
import pytest
from stores import QUICK, settings

from aide_repro import UserError
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.result import Result
from aide_repro.experiment.table import asked_table
from aide_repro.plot.network import NETWORKS, network
from aide_repro.plot.view import View

CURVE = pd.DataFrame({"slowest_node_seconds": [2.0], "rounds": [10], "nodes": [4]})


def test_time_is_work_and_round_trips_and_the_busiest_links_bytes():
    assert NETWORKS["wan"].seconds(CURVE.assign(busiest_link_bytes=25e6))[0] == pytest.approx(2 + 0.5 + 2)


@pytest.mark.parametrize(("up", "down", "link"), [(25e6, 25e6, 3), (25e6, 50e6, 3 * 2 + 1.5 * 4)])
def test_older_results_are_taken_for_all_reduces_or_else_to_cross_the_masters_link(up, down, link):
    assert NETWORKS["wan"].seconds(CURVE.assign(bytes_up=up, bytes_down=down))[0] == pytest.approx(2.5 + link)


@pytest.mark.parametrize("name", ["50ms,100Mbit", "0.05s,0.1Gbit", "5e4 us, 100000 kbit"])
def test_a_users_network_is_read_in_any_unit(name):
    assert network(name)[1:] == pytest.approx(NETWORKS["wan"][1:])


@pytest.mark.parametrize("name", ["10ms", "10,100", "100Mbit,10ms", "-1ms,1Mbit", "1ms,0Mbit", "1ms,1MB"])
def test_a_bad_network_is_refused_with_an_example(name):
    with pytest.raises(UserError, match="such as 10ms,100Mbit"):
        network(name)


def test_new_and_older_runs_are_drawn_together_on_a_users_network(tmp_path):
    new = load_or_run(settings(tmp_path, *QUICK))
    without = new.curve.drop(columns=["wire_bytes", "busiest_link_bytes"]).to_csv(index=False).encode()
    old = Result(new.summary | {"key": "older", "algorithm": "agd"}, without)
    ((panel,),) = View(x="1000s,8bit").figure(asked_table([new, old])).rows
    assert "1000s,8bit" in panel.x_label and len(panel.lines) == len([new, old])
    for line in panel.lines:  # of five rounds, in each of which 8 nodes add up f and 55 entries, or a few less
        np.testing.assert_allclose(line.x, np.arange(6) * (1000 + 1.75 * 8 * 56), rtol=0.03)
    with pytest.raises(UserError, match="wire_bytes"):
        View(x="wire_bytes").figure(asked_table([old]))
