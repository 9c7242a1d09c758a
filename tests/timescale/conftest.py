import pytest


@pytest.fixture(params=["igs", "adaptive"])
def method(request):
    return request.param
