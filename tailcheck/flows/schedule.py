"""Run the daily flow on the config's schedule until told to stop."""

import asyncio
import hashlib
import re
from contextlib import suppress

from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from tailcheck.config import Config
from tailcheck.flows.daily import daily


def serve_daily(config: Config, name: str | None) -> None:
    """By default the name follows the config's path, so that projects on one server stay apart."""
    path = config.path.resolve()
    folder = re.sub(r"[^\w-]", "-", path.parent.name)
    with suppress(KeyboardInterrupt):
        asyncio.run(
            _serve(config, name or f"{folder}-{hashlib.sha256(bytes(path)).hexdigest()[:6]}")
        )


async def _serve(config: Config, name: str) -> None:
    # Not paused at a stop: the runs that were missed are then made up, each for its own date.
    runner = Runner(name=name, limit=1, pause_on_shutdown=False)
    await runner.aadd_flow(
        daily,
        name=name,
        schedule=Cron(config.schedule.cron, timezone=config.schedule.timezone),
        parameters={"config": str(config.path.resolve())},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    await runner.start()
