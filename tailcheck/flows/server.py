"""A Prefect server on an inherited socket, for as long as its standard input stays open."""

import os
import socket
import sys
import threading
import time

import uvicorn
from filelock import FileLock

# Task records reach the database through a queue that is emptied at this interval, and at the
# stop. Prefect rounds it down to whole seconds, and at zero it spins on a core.
FLUSH_SECONDS = 1
SETTLE_SECONDS = 0.4


def main(descriptor: int, scheduling: bool) -> None:
    if not scheduling:
        os.environ.setdefault("PREFECT_UI_ENABLED", "0")
        for service in ("EVENT_PERSISTER", "TASK_RUN_RECORDER"):
            os.environ.setdefault(
                f"PREFECT_SERVER_SERVICES_{service}_FLUSH_INTERVAL", str(FLUSH_SECONDS)
            )
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # Two servers must not create Prefect's database at once, and none may stop halfway.
    starting = FileLock(home / "tailcheck-start.lock", thread_local=False)
    starting.acquire()
    app = create_app(ephemeral=not scheduling, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=2))

    def stop_with_parent() -> None:
        while not server.started:
            time.sleep(0.02)
        starting.release()
        sys.stdin.buffer.read()
        time.sleep(SETTLE_SECONDS)
        server.should_exit = True
        time.sleep(10)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([socket.socket(fileno=descriptor)])
    # Everything is stored by now, and the interpreter takes a second to take itself apart.
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "scheduling")
