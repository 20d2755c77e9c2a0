import pytest

from myotick.drivers.formats import read_recording


@pytest.fixture
def save(tmp_path):
    """Write text or bytes exactly as given."""

    def write(content, name="trial.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, rate_hz=None: read_recording(save(content), rate_hz)
