"""The papers' own models, against their printed series, closed forms and integrations."""

import numpy as np
import pytest
from helpers import planetary, restricted, run, satellite, span
from independent import PRECISE, TURN, state_from
from scipy import special
from scipy.integrate import solve_ivp

from libration import analysis, sweeps, theory
from libration.theory import implicit_mapping
from libration.theory.secular import SYSTEM

EARTH, JUPITER = 3.0404e-6, 9.537e-4

pytestmark = pytest.mark.slow  # these need many kernels of their own


def test_the_basic_model_and_its_rest_add_up_to_the_hamiltonian():
    """Equation 5 of Páez and Efthymiopoulos, from a position and a velocity."""
    mu, e_planet, (u, v, phi_f, y_f, phi, y_p) = 0.003, 0.07, (0.4, 0.01, 0.7, 1e-4, 2.1, -0.002)
    forced = np.sqrt(2 * (1 - np.sqrt(1 - e_planet**2))) * np.exp(1j * np.pi / 3)
    whole, longitude = forced + np.sqrt(2 * (y_f - y_p)) * np.exp(1j * phi), np.degrees(phi_f + phi)
    e, varpi = np.sqrt(1 - (1 - abs(whole) ** 2 / 2 / (1 + v)) ** 2), np.angle(whole, deg=True)
    own = state_from((1 + v) ** 2, e, peri=varpi, mean_anomaly=longitude + 60 + np.degrees(u) - varpi)
    planet, r = state_from(1, e_planet, mean_anomaly=longitude)[:3], np.linalg.norm(own[:3])
    disturbing = 1 / np.linalg.norm(own[:3] - planet) - own[:3] @ planet / np.linalg.norm(planet) ** 3 - 1 / r
    model = theory.BasicModel(mu, e_planet)
    found = model.basic(u, v, phi_f, y_f, y_p) + model.secular(u, v, phi_f, y_f, phi, y_p)
    assert found == pytest.approx(own[3:] @ own[3:] / 2 - 1 / r + y_f - v - mu * disturbing, abs=1e-13)
    assert abs(model.secular(u, v, phi_f, y_f, np.arange(48) * TURN / 48, y_p).mean()) < 1e-8
    assert theory.BasicModel(mu).secular(u, v, phi_f, y_f, phi, y_p) == pytest.approx(0, abs=1e-16)


def test_the_edges_of_the_one_to_six_island_are_those_of_an_independent_code():
    assert theory.secondary_resonance_edges(6, 0.0041, 0, 0.03) == pytest.approx((0.365, 0.533), abs=0.005)
    assert np.isnan(theory.secondary_resonance_edges(5, 0.0041)).all()


@pytest.mark.parametrize("seed", range(4))
def test_islands_drawn_at_random_are_as_wide_as_the_integrated_ones(seed):
    random = np.random.default_rng(seed)
    n, e_p, e_planet = random.choice([6, 8]), random.uniform(0.015, 0.05), random.choice([0, 0.01])
    mu = theory.secondary_resonance_mu(n, e_planet, e_p) * random.uniform(1.035, 1.05)
    inner, outer = theory.secondary_resonance_edges(n, mu, e_planet, e_p)
    row = {"delta_u": span(inner - 0.08, outer + 0.08, 160), "e_p": e_p}
    cube = run(restricted(row, 10000, ["freq_fast", "freq_synodic"], mu, e_planet))
    excess = cube.freq_fast / cube.freq_synodic - n  # it rises with delta_u, but for the island's plateau
    locked = np.array([cube.delta_u.values[excess > -5e-4][0], cube.delta_u.values[excess < 5e-4][-1]])
    assert outer - inner == pytest.approx(np.ptp(locked), rel=0.25)
    assert (inner + outer) / 2 == pytest.approx(locked.mean(), abs=0.03)


def test_a_sloped_line_has_the_action_and_the_amplitude_of_equations_35_and_36():
    mu, slope, delta_u = 0.002, 0.03, 0.005
    found, stiffness = theory.tadpole(mu, delta_u, slope=slope), 9 * mu / 8
    assert found.action == pytest.approx((1.5 * slope**2 + stiffness) / np.sqrt(6 * stiffness) * delta_u**2, rel=0.01)
    assert np.radians(found.amplitude) == pytest.approx(np.sqrt(1.5 * slope**2 / stiffness + 1) * delta_u, rel=0.01)


@pytest.mark.parametrize("precession", [-1e-3, 1e-3, 6e-3])
def test_a_body_at_the_forced_equilibrium_keeps_its_eccentricity(precession):
    found = theory.forced_equilibrium(0.03, mu=0.001, precession=precession)
    linear = theory.forced_equilibrium(0.002, mu=0.001, precession=precession).e
    assert linear == pytest.approx(abs(0.002 / (1 - precession / 3.375e-3)), rel=0.005)
    sweep = restricted(found._asdict() | {"a": 1.0, "e": [found.e, 0.03]}, 1500, ["delta_e"], 0.001, 0.03)
    sweep["system"]["precession"] = precession
    at_it, beside = run(sweep).delta_e.values
    assert at_it < beside / 8


def test_the_direct_term_is_laplaces_and_moves_the_forced_eccentricity_as_his_theory_says():
    planet, alpha = theory.Planet(3e-4, 2.3, 0.004), 1 / 2.3

    def laplace(j):
        return (
            2 * special.poch(1.5, j) / special.factorial(j) * alpha**j * special.hyp2f1(1.5, 1.5 + j, j + 1, alpha**2)
        )

    rate, forcing = (planet.mu * alpha**2 * laplace(j) / 4 for j in (1, 2))
    change = planet.direct_term(0.003, 40) - planet.direct_term(0, 0)
    assert change == pytest.approx(rate * 0.003**2 / 2 - forcing * 0.003 * 0.004 * np.cos(np.radians(40)), rel=1e-3)
    found, own = theory.forced_equilibrium(0.005, mu=1e-5, planets=[planet]), 27 / 8 * 1e-5
    expected = (own * 0.005 * np.exp(1j * np.pi / 3) + forcing * 0.004) / (own + rate)
    assert found.e * np.exp(1j * np.radians(found.delta_varpi)) == pytest.approx(expected, rel=2e-3)
    with pytest.raises(sweeps.SweepError, match="cannot be averaged"):
        theory.Planet(1e-4, 1.05).direct_term(0.05, 0)


def test_a_mode_of_the_planet_pumps_the_eccentricity_where_equation_25_says():
    where = theory.secondary_resonance_delta_u(0, 0.001, 0, 0.01, m_f=0, m=1, modes=[(-1, 0.00365)])
    sweep = restricted({"delta_u": span(0.05, 0.6, 56), "e_p": 0.0}, 20000, ["e_max"], 0.001, 0)
    sweep["system"]["modes"] = {"g1": {"amplitude": 1e-4, "frequency": 0.00365}}
    assert float(run(sweep).e_max.idxmax()) == pytest.approx(where, abs=0.03)


def test_a_section_under_an_eccentric_planet_has_the_crossings_of_another_integrator():
    mu, e = 0.0041, 0.04

    def rates(time, y):
        q, at = y[:3], state_from(1, e, mean_anomaly=np.degrees(time))[:3]
        return [*y[3:], *sum(-m * r / np.linalg.norm(r) ** 3 for m, r in ((1 - mu, q), (mu, q - at), (mu, at)))]

    def pericentre(time, y):
        return y[:3] @ y[3:]

    pericentre.direction, found = 1, analysis.section(mu, 0.03, e_planet=e, orbits=1, u_max=0.3, crossings=8)
    offset = 0.3 - 29 * 3**0.5 / 24 * 0.03**2
    start = run(restricted({"delta_u": offset, "e_p": 0.03}, 0, ["initial_state"], mu, e)).initial_state.values
    other = solve_ivp(rates, (0, 9.5 * TURN), start, "DOP853", events=pericentre, **PRECISE | {"rtol": 1e-10})
    states = other.y_events[0][:9]
    x = (2 / np.linalg.norm(states[:, :3], axis=1) - (states[:, 3:] ** 2).sum(axis=1)) ** -0.5 - 1
    assert found.time.values.ravel() == pytest.approx(other.t_events[0][:9] / TURN, abs=1e-3)
    assert found.x.values.ravel() == pytest.approx(x, abs=2e-5)


@pytest.mark.parametrize("seed", range(2))
def test_hadjidemetrious_mapping_is_symplectic_and_follows_an_integration(seed):
    e, i, node, peri, sigma = np.random.default_rng(seed).uniform([0, 0, 0, 0, 45], [0.2, 30, 360, 360, 90])
    start = implicit_mapping.canonical(*np.array([[1.001], [0], [0], [0]]))
    start[:, 1:, 0], start[0, 0] = [[e, 0.1], [0.05, np.radians(i)]], np.radians(sigma)
    nudges = 1e-5 * np.eye(6).reshape(2, 3, 6)
    ends = [implicit_mapping.iterated(start + k * nudges, 1e-3, 0.05, [3]).reshape(6, 6) for k in (1, -1)]
    jacobian, form = (ends[0] - ends[1]) / 2e-5, np.kron([[0, 1], [-1, 0]], np.eye(3))
    assert np.abs(jacobian.T @ form @ jacobian - form).max() < 1e-5

    orbit = {"a": 1.0, "e": e, "i": i, "node": node, "peri": peri, "sigma": sigma}
    mean = theory.mean_orbits(EARTH, 0.0167, 600, 31, implicit=True, **orbit)
    direct = analysis.orbit(restricted(orbit, 600, mu=EARTH, e_planet=0.0167), samples=31)
    unaveraged = np.degrees(3 * EARTH / np.sqrt(27 / 4 * EARTH))  # the swing that an error of mu in sqrt(a) makes
    assert abs(mean.sigma.values - direct.sigma.values).max() < 0.03 * np.ptp(direct.sigma.values) + unaveraged
    for name in ("e", "i"):
        assert mean[name].values == pytest.approx(direct[name].values, rel=1e-3, abs=5e-5)


def test_each_order_of_the_normal_form_follows_an_orbit_better():
    sweep = restricted({"a": 1.0, "e": 0.04, "sigma": 75}, 30, ["final_state"], JUPITER, 0, snapshots=span(0, 30, 41))
    sweep["integration"]["precision"] = "high"
    states = run(sweep).final_state
    turned = (states.values[:, ::3] + 1j * states.values[:, 1::3]) * np.exp(-1j * TURN * states.time.values)[:, None]
    truth = turned.view(float)
    errors = [abs(theory.NormalForm(JUPITER, k, 6).integrate(truth[0], states.time) - truth).max() for k in (1, 2, 3)]
    assert errors[0] > 8 * errors[1] > 64 * errors[2]
    through = analysis.section_through(JUPITER, truth[[0, 7]], crossings=3)
    assert np.ptp(through.jacobi.values) < 1e-9


def test_the_sun_draws_a_pairs_centre_of_libration_in_as_equation_21_says():
    """Its terms B0 and C0 balance where (a/Δ)³ = 1 + (n_sun/n)²/2."""
    a = 0.2
    chord = (1 + a**3 / (2.858e-4 * 9.537**3) / 2) ** (-1 / 3)
    assert theory.TrojanPair().libration_centre(a) == pytest.approx(2 * np.degrees(np.arcsin(chord / 2)), abs=1e-3)
    assert theory.Evection().critical_a == pytest.approx(0.0167, abs=5e-5)


@pytest.mark.parametrize("ratio", [1, 0.2])
def test_a_pair_at_the_equilibrium_of_its_three_degrees_of_freedom_stays_there(ratio):
    """The corotation of 60° is not quite that equilibrium, and the two apsides swing about it."""
    found, pair = theory.TrojanPair(mass_ratio=ratio).equilibrium(0.2), {"moon_mass": 5.5e-10, "mass_ratio": ratio}
    sizes = {"a": list(found.a1 * np.linspace(0.9995, 1.0015, 9)), "e": 0.2}
    frozen = run(
        satellite(pair, sizes | {"psi": theory.Evection(mass_ratio=ratio).centres()[0]}, 500, ["apsidal_amplitude"])
    )
    pair |= {"companion_sigma": found.sigma, "companion_varpi": found.psi1 - found.psi2}
    free = run(satellite(pair, sizes | {"psi": found.psi1}, 500, ["apsidal_amplitude", "delta_psi"]))
    best = free.delta_psi.values.argmin()
    assert free.apsidal_amplitude[best] < frozen.apsidal_amplitude[best] / 2


def test_the_outer_evection_has_a_centre_and_a_saddle_that_meet_at_its_onset():
    model = theory.Evection(mass_ratio=0.5)
    centre, saddle, onset = model.stationary(0.4), model.stationary(0.05), model.onset()
    assert centre.is_stable and not saddle.is_stable and onset.a < min(centre.a, saddle.a)
    energy = model.hamiltonian(
        centre.a, 0.4 + np.array([0, 1e-4, -1e-4, 0, 0]), centre.psi + np.array([0, 0, 0, 0.1, -0.1])
    )
    assert len(set(np.sign(energy[1:] - energy[0]))) == 1
    assert theory.Evection(mass_ratio=1).onset().psi == pytest.approx(30)  # by symmetry


@pytest.fixture
def trojans(tmp_path):
    drawn = np.random.default_rng(3).uniform([5.18, 0.03, 3, 0, 0, -6], [5.24, 0.11, 25, 360, 360, 6], (3, 6))
    drawn[:, 5] += 34.4 + np.resize([62, -62], 3) - drawn[:, 3] - drawn[:, 4]  # Jupiter's mean longitude at J2000
    rows = [f"{k + 1},2451545," + ",".join(map(str, row)) for k, row in enumerate(drawn)]
    (tmp_path / "bodies.csv").write_text("\n".join(["number,epoch,a,e,i,node,peri,M", *rows]))
    return tmp_path / "bodies.csv"


@pytest.mark.parametrize("body", [1, 2, 3])
def test_the_semi_analytical_solution_follows_an_integration(trojans, body):
    sweep = planetary(SYSTEM, {"chart": "catalog", "host": "jupiter", "path": str(trojans), "select": [body]}, 1)
    for years, name, share in ((500, "sigma", 0.25), (5000, "e", 0.15), (3e4, "i", 0.3)):
        direct = analysis.orbit(sweep, duration=years, samples=300)
        model = theory.proper_solution(trojans, body, direct.time)
        assert np.sqrt(((model[name] - direct[name]) ** 2).mean()) < share * direct[name].std()


def test_proper_elements_stay_within_the_papers_errors(trojans):
    found = theory.proper_elements_in_time(trojans, None, 1e6, 11)
    assert found.proper_e[0].values == pytest.approx(theory.proper_elements(trojans).proper_e.values, abs=1e-4)
    for name, error in (("proper_amplitude", 0.4), ("proper_e", 0.004), ("proper_sin_i", 0.004)):
        assert found[name].notnull().all() and found[name].std("time").mean() < error
