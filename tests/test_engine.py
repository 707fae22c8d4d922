"""The engine on systems that are no planets, through its own interfaces."""

import math
import re

import numpy as np
import pytest
from helpers import CHECKOUT, assert_same_bits, run, span, statuses
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk

from libration import sweeps
from libration.grids.models import MODELS, Model, Schema
from libration.grids.values.keys import POSITIVE, Key
from libration.kernels.engine import (
    FLI,
    MEGNO,
    Accumulator,
    Clock,
    Cohort,
    Crossing,
    Event,
    Extrapolation,
    FieldError,
    Observer,
    Parameter,
    Problem,
    Quantity,
    SecondOrderSystem,
    State,
    Status,
    Stepper,
    System,
    solve,
)
from libration.kernels.tracing.arithmetic import Dual, Vector
from libration.kernels.tracing.elementary import sin_cos_degrees
from libration.kernels.tracing.flow import repeat
from libration.kernels.tracing.groups import GroupVariable, cut, each_group
from libration.kernels.tracing.kernel import build_kernel


def sin(x):
    if not isinstance(x, Dual):
        return sin_cos_degrees(x * (180 / math.pi))[0]
    sine, cosine = sin_cos_degrees(x.value * (180 / math.pi))
    return Dual(sine, cosine * x.tangent)


class Pendulum(SecondOrderSystem):
    angle, rate = State(), State()
    gravity = Parameter()

    def acceleration(self, record, q, v, time):
        return [q[0].map(sin) * -record[self.gravity]]


class OverTheTop(Event):
    status = Status.BOUNDS

    def fires(self, now):
        return abs(now[Pendulum.angle]) > math.pi


def solved(problem, given, times, **quantities):
    record = problem.new_records(max(map(np.size, given.values())))
    record.update(given, given.values())
    cohort = Cohort(block=math.copysign(4.0, times[-1]))
    return solve(problem, cohort, record.rows, times, quantities).arrays()


def value_of(field):
    return Quantity(field.name, "1", lambda outcome: outcome.record[field])


def megno_by_scipy(rate, end):
    """From the definition of Cincotta and Simó (2000)."""

    def slopes(t, y):
        angle, rate, d_angle, d_rate, moment, _ = y
        growth = d_angle * d_rate * (1 - np.cos(angle)) / (d_angle**2 + d_rate**2)
        return rate, -np.sin(angle), d_rate, -np.cos(angle) * d_angle, growth * t, 2 * moment / (t or 1)

    return solve_ivp(slopes, (0, end), [0, rate, 1, 1, 0, 0], "DOP853", rtol=1e-10, atol=1e-12).y[-1, -1] / end


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pendulum_with_its_megno_and_an_event(sign):
    problem = Problem(Pendulum(), (Extrapolation(),), MEGNO.observers, (OverTheTop(),))
    rates, times = np.array([1e-6, 1.0, 1.9, 2.5, 4.0]), [sign * 7.3, sign * 400.0]
    given = {Pendulum.angle: 0.0, Pendulum.rate: rates, Pendulum.gravity: 1.0}
    found = solved(problem, given, times, megno=MEGNO, angle=value_of(Pendulum.angle))
    assert found["status"][:, -1].tolist() == [Status.SURVIVED] * 3 + [Status.BOUNDS] * 2
    swing = 2 * np.arcsin(rates[:3] / 2 * ellipj(times[0], rates[:3] ** 2 / 4)[0])
    assert found["angle"][:3, 0] == pytest.approx(swing, abs=1e-10)
    assert found["escape_time"][3:, -1] == pytest.approx(sign * 2 / rates[3:] * ellipk(4 / rates[3:] ** 2), abs=1e-8)
    assert found["megno"][:3, -1] == pytest.approx([megno_by_scipy(rate, times[-1]) for rate in rates[:3]], abs=0.01)


def test_an_upright_pendulum_has_its_lyapunov_exponent():
    """The tangent (1, 1) grows as exp(t), past any double."""
    problem = Problem(Pendulum(), (Extrapolation(),), FLI.observers)
    found = solved(problem, {Pendulum.angle: 0.0, Pendulum.rate: 0.0, Pendulum.gravity: -1.0}, [800.0], fli=FLI)
    assert found["fli"].item() == pytest.approx(800 / math.log(10), rel=1e-3)


class Driven(SecondOrderSystem):
    x, speed = State(), State()

    def acceleration(self, record, q, v, time):
        return [Vector([sin(2.0 * time)]) - q[0]]


class Rising(Crossing):
    def height(self, now):
        return now[Driven.x]


def test_a_system_that_depends_on_time_crosses_a_section():
    """x = -sin(2t) / 3 rises through zero at a quarter turn."""
    problem = Problem(Driven(), (Extrapolation(),), events=(Rising(),))
    found = solved(problem, {Driven.x: 0.0, Driven.speed: -2 / 3}, [1.0, 9.0], x=value_of(Driven.x))
    assert found["x"][0, 0] == pytest.approx(-math.sin(2) / 3, abs=1e-11)
    assert found["escape_time"][0, 1] == pytest.approx(math.pi / 2, abs=1e-8)


class StandardMap(System):
    x, p = State(), State()
    k = Parameter()

    def iterate(self, record, x, p):
        p = p + sin(x) * record[self.k]
        return x + p, p


class Iteration(Stepper):
    def advance(self, leg):
        with repeat(leg.clock[Clock.step] * leg.clock[Clock.leg_steps]) as step:
            leg.record.update(leg.system.state, leg.system.iterate(leg.record, *leg.state()))
            leg.problem.sample(leg.record, leg.instant(leg.state(), None, leg.clock[Clock.block_start] + step + 1.0))


def test_a_mapping_with_a_stepper_of_its_own_has_the_indicators_too():
    x, p, k, dx, dp, peak = np.array([0.5, 3.0]), 0.2, 1.5, 0.5**0.5, 0.5**0.5, 1.0
    given = {StandardMap.x: x, StandardMap.p: p, StandardMap.k: k}
    found = solved(Problem(StandardMap(), (Iteration(),), FLI.observers), given, [22.0], fli=FLI)
    for _ in range(22):
        p, dp = p + k * np.sin(x), dp + k * np.cos(x) * dx
        x, dx = x + p, dx + dp
        peak = np.maximum(peak, np.hypot(dx, dp))
    assert found["fli"][:, 0] == pytest.approx(np.log10(peak), abs=1e-6)


class PendulumModel(Model):
    def problem(self, options, observers):
        return Problem(Pendulum(), (Extrapolation(),), observers, (OverTheTop(),))

    def fill(self, problem, record, cells, options):
        values = self.grid.values(cells)
        record.update(Pendulum().fields, (values["x"], values["vx"], values["gravity"]))

    def period(self, cohort):
        return 1.0


class PendulumSchema(Schema):
    model, charts, units = PendulumModel, ("cartesian",), {"time": "s", "length": "rad", "speed": "rad/s"}
    system_keys = {"gravity": Key(POSITIVE, 1.0, "gravity")}  # noqa: RUF012


def test_one_registration_lets_a_new_system_be_swept_stored_and_extended(monkeypatch, tmp_path):
    def sweep(duration):
        return {
            "system": {"model": "pendulum", "gravity": [1.0, 2.0]},
            "orbits": {"chart": "cartesian", "x": 1.0, "vx": span(0.2, 3, 9)},
            "integration": {"duration": duration, "direction": "both", "until_megno": 9},
            "measure": {"quantities": ["megno"]},
        }

    monkeypatch.setitem(MODELS, "pendulum", PendulumSchema())
    cube = run(sweep(100), tmp_path / "map.zarr", workers=1, spot_check=False)
    goes_over = cube.vx**2 / 2 - cube.gravity * math.cos(1) > cube.gravity
    assert ((statuses(cube) == "bounds") == goes_over.broadcast_like(cube.status)).all() and 0 < goes_over.mean() < 1
    assert_same_bits(sweeps.extend(tmp_path / "map.zarr", 250, spot_check=False), run(sweep(250), spot_check=False))


def test_the_example_of_the_architecture_page():
    """Only the third has the energy to cross. Each is fastest at the bottom of the well."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", (CHECKOUT / "docs/architecture.md").read_text("utf-8"), re.DOTALL)[1], names)
    found, x = names["found"], np.array([1.1, 1.3])
    assert found["status"][:, 0].tolist() == [Status.SURVIVED, Status.SURVIVED, Status.BOUNDS]
    assert found["top"][:2, 0] == pytest.approx((x * x - 1) / math.sqrt(2), rel=1e-3)


PLAIN = Problem(Pendulum(), (Extrapolation(),))
START = {Pendulum.angle: 0.0, Pendulum.rate: 1.0, Pendulum.gravity: 1.0}


class Misspelt(Observer):
    def sample(self, record, now, elapsed):
        record[Accumulator("sum")] = record[Parameter("gravty")]


class Meddling(Observer):
    def sample(self, record, now, elapsed):
        record[Pendulum.gravity] = 0.0


class Clashing(Observer):
    gravity = Accumulator()


@pytest.mark.parametrize(
    ("changes", "given", "message"),
    [
        ({}, {Pendulum.angle: 0.0}, "never set: rate, gravity"),
        ({}, START | {Parameter("gravty"): 1.0}, "declares the field gravty"),
        ({"measured": (Misspelt(),)}, START, "declares the field gravty"),
        ({"measured": (Meddling(),)}, START, "cannot change the parameter gravity"),
        ({"measured": (Clashing(),)}, START, "gravity is declared twice"),
        ({"constants": ((Parameter("gravty"), 1.0),)}, START, "declares the constant gravty"),
        ({"constants": ((Pendulum.gravity, 0.0),)}, START, "gravity is compiled as the constant 0"),
    ],
)
def test_a_field_that_is_misspelt_or_never_set_is_an_error(changes, given, message):
    with pytest.raises(FieldError, match=message):
        solved(Problem(Pendulum(), (Extrapolation(),), **changes), given, [1.0])


def test_a_part_that_would_be_misread_is_refused():
    with pytest.raises(FieldError, match="hides an attribute"):
        type("Named", (SecondOrderSystem,), {"x": State(), "v": State()})
    with pytest.raises(TypeError, match="dims needs its type annotation"):
        type("Planar", (SecondOrderSystem,), {"dims": 2})
    with pytest.raises(ValueError, match="needs a status"):
        Problem(Pendulum(), (Extrapolation(),), events=(Event(),))


def test_a_call_that_would_be_misread_is_refused():
    record = PLAIN.new_records(1)
    record.update(START, START.values())
    for block, times in ((1.0, [2.0, 1.0]), (-1.0, [1.0]), (0.0, [1.0]), (math.inf, [1.0])):
        with pytest.raises(ValueError, match="times must run from zero"):
            solve(PLAIN, Cohort(block), record.rows, times, {})
    with pytest.raises(FieldError, match="observers of the quantity megno"):
        solve(PLAIN, Cohort(1.0), record.rows, [2.0], {"megno": MEGNO})
    solve(PLAIN, Cohort(1.0), record.rows, [2.0], {})
    with pytest.raises(ValueError, match="solved already"):
        solve(PLAIN, Cohort(1.0), record.rows, [3.0], {})


@pytest.mark.parametrize("frequency", [1.0, 2.0])
def test_the_cache_does_not_mix_up_systems_that_differ_only_in_a_variable_of_python(frequency):
    class Spring(SecondOrderSystem):
        x, speed = State(), State()

        def acceleration(self, record, q, v, time):
            return [q[0] * -(frequency**2)]

    found = solved(
        Problem(Spring(), (Extrapolation(),)), {Spring.x: 1.0, Spring.speed: 0.0}, [1.0], x=value_of(Spring.x)
    )
    assert found["x"].item() == pytest.approx(math.cos(frequency), abs=1e-11)


def test_a_condition_cannot_be_carried_across_a_cut():
    """Every group of lanes would get the last one's."""

    def body(*_):
        variable = GroupVariable()
        with each_group():
            is_positive = variable.get() > 0.0
            cut()
            variable.set(is_positive.select(1.0, 0.0))

    with pytest.raises(RuntimeError, match="outlived its phase"):
        build_kernel(body, 32, None)
