"""Real servers, workers and clusters, all on loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from distributed import Client, LocalCluster

from tests.support import COMMAND, Project, assert_same_results, closes, wait_for

PREFECT = [sys.executable, "-m", "prefect", "--no-prompt"]


@contextmanager
def running(arguments, log, **options):
    with log.open("w") as output:
        process = subprocess.Popen(
            arguments, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(log.read_text())


@pytest.mark.slow
def test_serve_starts_a_server_fires_on_schedule_and_stops_cleanly(tmp_path):
    project = Project(
        tmp_path, {"a": closes(200)}, schedule={"cron": "* * * * *", "timezone": "Europe/Zurich"}
    )
    own = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    own |= {"PREFECT_HOME": str(tmp_path / "prefect"), "PREFECT_LOGGING_LEVEL": "INFO"}
    log = tmp_path / "log"
    with running(
        [*COMMAND, "serve", "--port", "0", "--config", project.config], log, env=own
    ) as serve:
        wait_for(
            lambda: (
                "Completed()" in log.read_text().partition("Report: ")[2]
                or serve.poll() is not None
            ),
            300,
        )
        [address] = re.findall(r"Prefect is at (\S+)", log.read_text())
        [place] = re.findall(r"the password from (\S+)", log.read_text())
        secret = Path(place).read_text().strip()
        for auth, status in ((None, 401), (tuple(secret.split(":")), 200)):
            assert httpx.post(f"{address}/api/flows/filter", auth=auth).status_code == status
        assert secret not in log.read_text()
        serve.terminate()
        assert serve.wait(60) == 0
    assert len(project.query("FROM forecasts")) == 2 * 99
    assert "Task run" not in log.read_text()
    assert "Traceback" not in log.read_text() and log.read_text().endswith("Stopped.\n")


@pytest.mark.slow
def test_the_deployments_run_through_a_worker(project, api):
    shutil.copy(Path(__file__).parents[2] / "deployments/prefect.yaml", project.folder)
    start = [*PREFECT, "worker", "start", "--pool", "tailcheck", "--type", "process"]
    with running(
        start, project.folder / "log", env=os.environ | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
    ):
        wait_for(lambda: api.get("/work_pools/tailcheck").is_success)
        for arguments in (
            "deploy --all",
            "deployment run tailcheck-backfill/backfill --param end=2020-03-02 --watch",
        ):
            subprocess.run(
                [*PREFECT, *arguments.split()], cwd=project.folder, check=True, timeout=240
            )
    assert project.query("SELECT max(date)::TEXT FROM forecasts").iloc[0, 0] == "2020-03-02"
    assert api.get("/deployments/name/tailcheck-daily/daily").json()["schedules"]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows_though_a_worker_is_killed(tmp_path, server):
    project = Project(tmp_path, {f"f{seed}": closes(300, seed) for seed in range(6)})
    (twin := project.twin()).backfill()
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        project.tables["cluster"] = {"address": cluster.scheduler_address}
        project.save()
        processes = client.run(os.getpid)
        with running([*COMMAND, "backfill", "--config", project.config], tmp_path / "log") as run:

            def busy_worker():
                assert run.poll() is None
                return next(
                    (worker for worker, tasks in client.processing().items() if tasks), None
                )

            os.kill(processes[wait_for(busy_worker)], signal.SIGKILL)
            assert run.wait(240) == 0
    assert_same_results(project, twin)
