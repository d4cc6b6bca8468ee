import signal

import pytest

from tests.support.failover import stop_one_under_load

pytestmark = pytest.mark.system


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["gently", "by force"])
def test_no_request_is_lost_when_a_replica_stops(how):
    result, (survivor, stopped) = stop_one_under_load(how, seconds=3)
    assert result.failures == 0
    assert survivor > stopped > 100
