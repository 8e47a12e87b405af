"""A Prefect server on loopback, for as long as its standard input stays open."""

import gc
import os
import socket
import sys
import threading
import time
from pathlib import Path

from tailcheck.flows.home import forget_old_runs, move_into

# Task records reach the database through a queue that is emptied at this interval, and at the
# stop. Prefect rounds it down to whole seconds, and at zero it spins on a core.
FLUSH_SECONDS = 1
SETTLE_SECONDS = 0.4


def listen(port: int) -> socket.socket:
    """Tell the parent the port, or why there is none, before the slow imports."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        print(error.strerror, flush=True)
        sys.exit(1)
    print(listener.getsockname()[1], flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return listener


def main(listener: socket.socket, scheduling: bool, home: Path) -> None:
    move_into(home)
    port = listener.getsockname()[1]
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    for name in ("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", "PREFECT_SERVER_CORS_ALLOWED_ORIGINS"):
        os.environ[name] = f"http://127.0.0.1:{port},http://localhost:{port}"
    if not scheduling:
        os.environ.setdefault("PREFECT_UI_ENABLED", "0")
        for service in ("EVENT_PERSISTER", "TASK_RUN_RECORDER"):
            os.environ.setdefault(
                f"PREFECT_SERVER_SERVICES_{service}_FLUSH_INTERVAL", str(FLUSH_SECONDS)
            )
    gc.disable()  # what the start creates lasts, so searching it would only cost time
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    # Two servers must not create Prefect's database at once, and none may stop halfway.
    starting = FileLock(home / "tailcheck-start.lock", thread_local=False)
    starting.acquire()
    forget_old_runs(home)
    app = create_app(ephemeral=not scheduling, final=True)
    gc.freeze()
    gc.enable()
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
    server.run([listener])
    # Everything is stored by now, and the interpreter takes a second to take itself apart.
    os._exit(0)


if __name__ == "__main__":
    main(listen(int(sys.argv[1])), sys.argv[2] == "scheduling", Path(sys.argv[3]))
