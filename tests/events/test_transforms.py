import json

import numpy as np
import pydantic
import pytest
from scipy.optimize import brentq

from skewgate.events.settings import EventSettings
from skewgate.events.transforms import Transform


def logicle_by_definition(x, t, w, m, a):
    """The root of Gating-ML 2.0's biexponential, mirrored about the position of zero."""
    width, x2, b = w / (m + a), a / (m + a), (m + a) * np.log(10)
    x1, x0 = x2 + width, x2 + 2 * width
    d = brentq(lambda d: 2 * np.log(d / b) + width * (b + d), 1e-9, b, xtol=1e-14) if w else b
    ratio = np.exp(x0 * (b + d))

    def shape(y):
        return np.exp(b * y) - ratio * np.exp(-d * y)

    scale = t / (shape(1) - shape(x1))
    root = brentq(lambda y: scale * (shape(y) - shape(x1)) - abs(x), x1, 3, xtol=1e-14)
    return root if x >= 0 else 2 * x1 - root


@pytest.mark.parametrize(
    ("t", "w", "m", "a"), [(262144, 0.5, 4.5, 0), (1000, 1, 4, 0), (1000, 1, 4, 1), (1000, 0, 4, 1)]
)
def test_logicle_is_the_root_of_its_definition(t, w, m, a):
    values = [-5000, -10, -1, 0, 0.3, 1, 10, 100, 1000, t, 10 * t]
    expected = [logicle_by_definition(x, t, w, m, a) for x in values]
    found = Transform("logicle", t=t, w=w, m=m, a=a).forward(values)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_simple_transforms():
    assert Transform("log").forward([100, 0, -1]).tolist() == [2, -np.inf, -np.inf]
    assert Transform("arcsinh", cofactor=150).forward(150) == pytest.approx(np.log(1 + 2**0.5))


@pytest.mark.parametrize("kind", ["none", "log", "arcsinh", "logicle"])
def test_a_transform_inverts_and_survives_storage(kind):
    transform = Transform.from_spec(json.loads(json.dumps(Transform(kind).spec())))
    values = np.array([[0.5, 70.0, np.nan], [3e5, 1e30, np.inf]])
    assert transform == Transform(kind)
    np.testing.assert_allclose(transform.inverse(transform.forward(values)), values)
    assert float(transform.inverse(transform.forward(850))) == pytest.approx(850)


def test_settings_take_text_and_survive_a_dump():
    settings = EventSettings(
        transform={"CD3": {"kind": "Arcsinh", "cofactor": "150"}, "default": "log"},
        keep=[{"marker": "CD3", "min": "5"}],
        clean_time="yes",
    )
    assert settings.transform["CD3"].fixed() == Transform("arcsinh", cofactor=150)
    assert EventSettings(**settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"transform": {"kind": "log", "cofactor": 5}}, "log takes no cofactor"),
        ({"transform": {"kind": "logicle", "w": 3}}, "at most m / 2"),
        ({"markers": ["HLA-DR", "hladr"]}, "twice"),
        ({"markers": ["CD3", "Gate"], "gates": "gate"}, "manual gates"),
        ({"keep": [{"marker": "CD3"}]}, "give a range"),
        ({"keep": [{"marker": "CD3", "min": 2, "max": 1}]}, "less than max"),
    ],
)
def test_settings_that_contradict_themselves(given, message):
    with pytest.raises(pydantic.ValidationError, match=message):
        EventSettings(**given)
