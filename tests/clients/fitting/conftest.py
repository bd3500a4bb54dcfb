import pytest


@pytest.fixture
def fit(client, tmp_path):
    """Fits a log that is given as its text. Nothing is resampled, unless that is asked for."""

    def fitted(text, line=None, *, name="log.csv", saved_as="utf-8", **options):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return client.fit(path, line, **{"resamples": 0} | options)

    return fitted
