"""A flow that brings its own server when it is called from Python with none.

Prefect's temporary server would migrate the user's database, and has no password.
"""

import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

# A flow imports these at its first call. Here they load while the server is still starting.
import prefect.flow_engine
import prefect.utilities.visualization  # noqa: F401
from prefect import Flow
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from tailcheck.flows.connection import API_URL, own_server
from tailcheck.flows.secret import CLIENT_SECRET

P = ParamSpec("P")
R = TypeVar("R")


class HostedFlow(Flow[P, R]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if get_current_settings().api.url:
            return super().__call__(*args, **kwargs)
        if os.environ.get(API_URL):  # it was set after Prefect had read its settings
            return self._call_at(os.environ[API_URL], args, kwargs)
        with own_server(lambda: None) as url:
            return self._call_at(url, args, kwargs)

    def _call_at(self, url: str, args: Any, kwargs: Any) -> Any:
        settings: dict[Any, str] = {PREFECT_API_URL: url}
        if CLIENT_SECRET in os.environ:
            settings[PREFECT_API_AUTH_STRING] = os.environ[CLIENT_SECRET]
        with temporary_settings(settings):
            return super().__call__(*args, **kwargs)

    def with_options(self, **options: Any) -> Flow[P, R]:
        """Prefect's copy would be a plain flow."""
        copy = super().with_options(**options)
        copy.__class__ = HostedFlow
        return copy


def hosted_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    return lambda function: HostedFlow(function, name=name, persist_result=False)
