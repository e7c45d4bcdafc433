import logging
import os
import signal
import socket
import sys
import threading

import jax
import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from heliograd import HeliogradError, HeliogradWarning, InputError, SolverError
from heliograd.datasets import Range, generate, read_dataset
from heliograd.datasets.samples import _cluster
from heliograd.datasets.samples._batches import points

RANGES = {"x": Range(0, 1)}


def plain():
    return lambda inputs, seeds: ({"y": 2 * inputs["x"]}, {})


@pytest.fixture
def cluster():
    """Its workers are threads of this process."""
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


def test_a_local_cluster_that_loses_a_worker_gives_the_data_of_one_process(tmp_path):
    home, listening = os.getpid(), set()
    doomed = generate(plain(), RANGES, 96).inputs["x"][50]

    @jax.jit
    def compiled(x):
        with (tmp_path / f"traces-{os.getpid()}").open("a") as log:
            log.write("+")
        return jax.numpy.sin(x)

    def model(inputs, seeds):
        x = inputs["x"]
        if os.getpid() != home and doomed in x and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if (x < 0.125).any():
            raise SolverError(f"{x.min()} is too little.")
        return {"y": compiled(x), "seed": seeds}, {}

    def look(done, total):
        if done == total:
            for process in (psutil.Process(), *psutil.Process().children()):
                sockets = process.net_connections("tcp")
                listening.update(x.laddr.ip for x in sockets if x.status == "LISTEN")

    with jax.enable_x64(True):
        with pytest.warns(HeliogradWarning, match="12 samples failed.*too little"):
            generate(model, RANGES, 96, batch=4, out=tmp_path / "d.h5", workers=2, progress=look)
        assert (tmp_path / "killed").exists()
        assert {log.read_text() for log in tmp_path.glob("traces-*")} == {"+"}
        with pytest.warns(HeliogradWarning, match="12 samples failed"):
            alone = generate(model, RANGES, 96, batch=4)
    assert alone.outputs["y"].dtype == np.float64
    np.testing.assert_equal(vars(read_dataset(tmp_path / "d.h5")), vars(alone))
    assert listening == {"127.0.0.1"}


def test_an_existing_cluster_serves_several_runs(cluster):
    for seed in (1, 2):
        data = generate(
            plain(), RANGES, 30, seed=seed, batch=4, scheduler=cluster.scheduler_address
        )
        np.testing.assert_equal(vars(data), vars(generate(plain(), RANGES, 30, seed=seed)))
    with pytest.raises(ZeroDivisionError):
        generate(lambda x, seeds: 1 / 0, RANGES, 4, scheduler=cluster.scheduler_address)


def test_few_batches_are_in_flight(cluster):
    drawn = []
    tasks = (drawn.append(task) or task for task in points(RANGES, 0, 1, 0, 40))
    with _cluster.labeller(plain(), None, cluster.scheduler_address) as labelled:
        ahead = [len(drawn) - batch.start for batch in labelled(tasks)]
    assert (len(ahead), max(ahead)) == (40, 8)


def test_a_lost_scheduler_gets_a_message_and_the_run_resumes(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 1)
    options = {"batch": 1, "out": tmp_path / "d.h5"}

    def close(done, total):
        if done == 3:
            cluster.close()

    with pytest.raises(HeliogradError, match="scheduler is lost"):
        generate(
            plain(), RANGES, 99, scheduler=cluster.scheduler_address, progress=close, **options
        )
    with pytest.warns(HeliogradWarning, match="resumed"):
        assert generate(plain(), RANGES, 99, **options).resumed >= 3


def test_a_cluster_without_workers_is_reported(cluster, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0.1)
    cluster.sync(cluster.workers[0].close)
    with pytest.raises(HeliogradWarning, match="no workers"):
        generate(plain(), RANGES, 4, scheduler=cluster.scheduler_address)


@pytest.mark.parametrize("listens", [False, True], ids=["closed", "mute"])
def test_an_unreachable_scheduler_gets_a_message(tmp_path, monkeypatch, listens):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            generate(plain(), RANGES, 4, scheduler=address, out=tmp_path / "d.h5")
    assert not list(tmp_path.iterdir())


def test_without_dask_workers_fall_back_and_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.warns(HeliogradWarning, match="runs in one process"):
        assert len(generate(plain(), RANGES, 4, workers=2)) == 4
    with pytest.raises(InputError, match=r"pip install 'heliograd\[dask\]'"):
        generate(plain(), RANGES, 4, scheduler="inproc://none")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "inproc://none"}, "not both"),
        ({"scheduler": " "}, "must be an address"),
        ({"workers": 2}, "cannot be sent"),
    ],
)
def test_bad_options_are_refused(options, message):
    lock = threading.Lock()
    with pytest.raises(InputError, match=message):
        generate(lambda x, seeds: lock, RANGES, 4, **options)
