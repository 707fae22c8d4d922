"""The fit of escape times with survivors as lower limits, and the table of outcomes."""

import numpy as np
import pytest
from helpers import equations, made_up, planetary, restricted, run, span
from scipy import optimize, stats

from libration import analysis, sweeps
from libration.analysis.statistics.lifetimes import censored_line


def censored(seed, count=300, noise="normal"):
    chance = np.random.default_rng(seed)
    x = chance.uniform(3, 8, count)
    y = 1.2 * x - 2 + 0.5 * getattr(chance, noise)(size=count)
    return x, np.minimum(y, 5), y < 5


def test_it_is_the_maximum_of_the_weighted_likelihood():
    x, y, escaped = censored(0, noise="laplace")
    weights = np.random.default_rng(1).integers(1, 4, len(x)).astype(float)

    def cost(p):
        law = stats.norm(p[0] * x + p[1], p[2])
        return -weights @ np.where(escaped, law.logpdf(y), law.logsf(y))

    best = optimize.minimize(cost, [1, 0, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}).x
    found = censored_line(x, y, escaped, weights)
    assert (found.slope, found.intercept, found.scatter) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("copies", [1, 3])
def test_it_is_unbiased_and_its_errors_are_its_scatter(copies):
    samples = np.arange(300).repeat(copies)
    lines = [censored_line(*(own[samples] for own in censored(k)), np.ones(len(samples)), samples) for k in range(400)]
    for name, true in (("slope", 1.2), ("intercept", -2)):
        values, errors = np.transpose([(getattr(line, name), getattr(line, f"{name}_error")) for line in lines])
        assert abs(values.mean() - true) < 3 * values.std() / 20
        assert errors.mean() == pytest.approx(values.std(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_integrated_times_give_their_law_for_each_group_and_survivors_are_lower_limits(sign):
    system = {"flow": {"x": "10**(1 - b * k - noise)"}, "period": 10}
    system["parameters"] = {"b": [1, 2], "k": span(0.5, 3, 26), "noise": {"normal": [0, 0.2]}}
    sweep = equations(system, {"x": 0}, sign * 50, escape={"when": {"out": "abs(x) > 1"}})
    cube = run(sweep | {"samples": {"count": 40}})
    fit = analysis.stats(cube, fit="k")["fit"]
    assert (fit.survivors > 100).all() and (fit.escapes + fit.survivors == 26 * 40).all()
    np.testing.assert_allclose(fit.slope, [1, 2], rtol=0.02)
    np.testing.assert_allclose(fit.intercept, float(cube.noise.mean()) - 1, atol=0.04)
    np.testing.assert_allclose(fit.scatter, float(cube.noise.std()), rtol=0.05)
    part = analysis.stats(cube, fit="k", between=(0.5, 1), sel={"b": 1})
    assert part["fit"].survivors == 0 and "log10 t = (1.000 ± " in str(part)

    escapes, limits, line, _ = analysis.plot(cube, fit="k", sel={"b": 2}).axes[0].lines
    assert len(escapes.get_xdata()) == fit.escapes[1] and set(limits.get_ydata()) == {50}
    assert np.polyfit(line.get_xdata(), np.log10(line.get_ydata()), 1)[0] == pytest.approx(fit.slope[1])
    figure = analysis.plot(cube, sel={"b": 2, "sample": 0})
    assert set(figure.axes[0].lines[1].get_ydata()) == {50}
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["lower limit"]


def test_a_logarithmic_axis_gives_an_exponent_and_too_few_escapes_give_no_line():
    sweep = restricted({"a": span(2, 200, 40) | {"log": True}}, 1e9)
    cube = made_up(sweep, lambda c: True, escape_time=lambda c: c.a**1.5 * (1 + 0.01 * np.cos(1e3 * c.a)))
    assert analysis.stats(cube, fit="a")["fit"].slope == pytest.approx(1.5, abs=0.005)
    assert "No line is fitted" in str(analysis.stats(made_up(sweep, lambda c: c.a < 2.5), fit="a"))
    for options in ({"fit": "mu"}, {"fit": "a", "between": (300, 400)}, {"between": (1, 2)}):
        with pytest.raises(sweeps.SweepError):
            analysis.stats(cube, **options)


def test_outcomes_are_split_by_body_and_an_ejected_particle_is_just_ejected():
    """Three fall into the star, two start inside the planet, and four leave on hyperbolas."""
    x, vy = [1, 1.1, 1.2, 5.01, 5.02, 1, 2, 3, 3.5, 2], [0.01] * 3 + [2.8] * 2 + [20] * 4 + [4.44]
    system = {"bodies": {"b": {"mass": 1e-6, "a": 5, "radius": 0.1}}, "star_radius": 0.1}
    orbits = {"x": x, "vy": {"along": "x", "values": vy}}
    cube = run(planetary(system, orbits, 3, ["stopped_by"], escape={"r_max": 20}))
    table = analysis.stats(cube)["outcomes"]
    expected = {"survived": 1, "collision with star": 3, "collision with b": 2, "ejected": 4}
    assert dict(zip(table.outcome.values, table.orbits.values, strict=True)) == expected
    np.testing.assert_allclose(table.error, np.sqrt(table.fraction * (1 - table.fraction) / 10))
    assert {text.get_text() for text in analysis.plot(cube, "stopped_by").legends[0].get_texts()} == set(expected)
