"""Schemathesis, with a fixed seed, against the server's own OpenAPI document."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from support.serving import trip


@pytest.mark.parametrize("mode", [GenerationMode.POSITIVE, GenerationMode.NEGATIVE])
def test_no_request_brings_a_server_error(served, mode):
    headers = {"Authorization": f"Bearer {served.token('dispatcher')}"}
    statuses = set()
    with served.listening() as url:
        for operation in (
            result.ok() for result in schemathesis.openapi.from_url(f"{url}/openapi.json").get_all_operations()
        ):
            if operation.path == "/health":
                continue

            @settings(
                max_examples=25,
                derandomize=True,
                database=None,
                deadline=None,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            @given(operation.as_strategy(generation_mode=mode))
            def check(case):
                if case.path == "/api/bookings" and isinstance(case.body, dict):
                    case.body = trip() | case.body  # Or no booking would get past its first cell.
                checks = [not_a_server_error, status_code_conformance, response_schema_conformance]
                statuses.add(case.call_and_validate(headers=headers, checks=checks).status_code)

            check()
    assert 422 in statuses
    assert 201 in statuses or mode == GenerationMode.NEGATIVE
    served.require_sound()
