"""What a route is given: the service, and a caller whose role allows that route."""

from typing import Annotated

from fastapi import Depends, Request

from railfeeder.record.credentials import Caller, Role
from railfeeder.server.access import Access
from railfeeder.server.errors import ForbiddenError
from railfeeder.server.service import Service

DESK: tuple[Role, ...] = ("desk", "dispatcher")
"""A small service has one person for both jobs, so a dispatcher can also do the desk's."""
BOOKERS: tuple[Role, ...] = ("rider", *DESK)
EVERYONE: tuple[Role, ...] = (*BOOKERS, "driver")


def require_role(caller: Caller, roles: tuple[Role, ...]) -> Caller:
    if caller.role not in roles:
        raise ForbiddenError(f"This is not for the role '{caller.role}'.")
    return caller


# These are coroutines because FastAPI would start any other function on a thread.
async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _access(request: Request) -> Access:
    access: Access = request.app.state.access
    return access


async def _address(request: Request) -> str:
    return request.client.host if request.client else ""


TheService = Annotated[Service, Depends(_service)]
TheAccess = Annotated[Access, Depends(_access)]
ClientAddress = Annotated[str, Depends(_address)]
