"""Runs on a Dask cluster of two worker processes, on loopback."""

import os
import signal
from contextlib import suppress
from unittest import mock

import pytest
from portfolio_support import refused
from support import command, thorough

distributed = pytest.importorskip("distributed")


def let_the_first_to_reach_its_third_partition_die(dask_worker, mark):
    class Fatal(distributed.WorkerPlugin):
        begun = 0

        def transition(self, key, start, finish, **_):
            self.begun += finish == "executing"
            if self.begun == 3:
                with suppress(FileExistsError):
                    mark.mkdir()
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    dask_worker.plugins["fatal"] = Fatal()


@thorough
def test_a_cluster_gives_the_same_bytes_also_when_a_worker_is_killed(savings, write, tmp_path):
    rows = [f"C{number},{number % 7},{number + 1}.25" for number in range(400)]
    contracts = write("\n".join(["id,n,S", *rows]), "c.csv")

    def run(*options):
        outcome = command(
            *("run", savings, "--contracts", contracts, "--partition-size", "10", "--format", "csv"),
            *("--rejects", tmp_path / "bad.csv", *options),
        )
        assert outcome.status == 0, outcome.stderr
        return outcome.stdout, (tmp_path / "bad.csv").read_bytes()

    expected = run()
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        assert run("--scheduler", cluster.scheduler_address) == expected
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 40

        workers = set(client.nthreads())
        client.run(let_the_first_to_reach_its_third_partition_die, mark=tmp_path / "killed")
        assert run("--scheduler", cluster.scheduler_address) == expected
        assert len(workers - set(client.nthreads())) == 1


def test_without_dask_the_extra_is_named(savings, write):
    arguments = ("run", savings, "--contracts", write("n,S\n1,1\n", "c.csv"), "--scheduler", "unused")
    with mock.patch.dict("sys.modules", distributed=None):
        assert ".[dask]" in refused(*arguments)
