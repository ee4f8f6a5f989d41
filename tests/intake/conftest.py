import pytest

from runoff import read_triangle


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_triangle(tmp_path / name, **options)

    return read
