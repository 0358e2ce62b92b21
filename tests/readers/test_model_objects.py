import pytest
import scipy.signal

from encobs.readers import model_from_system
from tests.readers.test_model_files import A, B, C, assert_is_plant


def test_scipy_systems():
    assert model_from_system(scipy.signal.StateSpace(A, B, C, C @ B)).time == "continuous"
    model = model_from_system(scipy.signal.StateSpace(A, B, C, C @ B, dt=0.1))
    assert_is_plant(model)
    assert (model.time, model.Ts, model.D.tolist()) == ("discrete", 0.1, (C @ B).tolist())
    lag = model_from_system(scipy.signal.ZerosPolesGain([], [-3], 2))
    assert (lag.A.item(), (lag.C @ lag.B).item(), lag.time) == (-3, 2, "continuous")


@pytest.mark.parametrize(("dt", "time"), [(0, "continuous"), (True, "discrete"), (None, None)])
def test_python_control_systems(dt, time):
    import control

    model = model_from_system(control.ss(A, B, C, 0, dt, states=["h", "v"]))
    assert_is_plant(model)
    assert (model.time, model.Ts, model.name, model.state_names) == (time, None, None, ("h", "v"))
    lag = model_from_system(control.tf([2], [1, 3], dt))
    assert (lag.A.item(), (lag.C @ lag.B).item(), lag.time) == (-3, 2, time)
