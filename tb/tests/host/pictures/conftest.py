import pytest


@pytest.fixture
def saved(tmp_path):
    def saved(image, name="picture.png", **options):
        if isinstance(image, bytes):
            (tmp_path / name).write_bytes(image)
        else:
            image.save(tmp_path / name, **options)
        return tmp_path / name

    return saved
