import socket

from study_kit import wait_until


def test_a_distributed_run_survives_a_dead_worker_and_equals_the_local_one(
    dask_cluster, fresh, finished
):
    client = dask_cluster.client
    client.get_task_stream()  # starts the recording
    with fresh.configure(dask={"address": dask_cluster.address}).running() as process:
        wait_until(lambda: len({task["worker"] for task in client.get_task_stream()}) == 2)
        busy = wait_until(lambda: [w for w, tasks in client.processing().items() if tasks])[0]
        dask_cluster.workers[int(client.scheduler_info()["workers"][busy]["name"])].kill()
        printed = process.communicate(timeout=400)[1]
        assert process.returncode == 0, printed
    assert len(client.scheduler_info()["workers"]) == 1
    assert len(client.get_task_stream()) > 2 * 15  # ingest and preprocess alone have 15 each
    assert fresh.catalog() == finished.catalog()


def test_a_scheduler_that_does_not_answer_is_named(fresh):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        refused = fresh.configure(dask={"address": address}).attempt("--cores", 1)
    assert refused.returncode == 2
    assert f"no Dask scheduler answers at {address}" in refused.stderr
