"""What a figure shows."""

import itertools

import matplotlib
import numpy as np
import pytest
from helpers import restricted, run, span, statuses, trojan_map
from matplotlib.figure import Figure

import libration
from libration import analysis, sweeps, theory
from libration.analysis.figures import flat_colours, labels
from libration.kernels.engine import Status


@pytest.fixture(scope="module")
def cube():
    return run(trojan_map(e_planet=[0, 0.02, 0.06], snapshots=[10]))


def test_a_map_has_symbols_units_a_colour_bar_and_a_panel_for_each_other_value(cube):
    *panels, bar = analysis.plot(cube).axes
    assert len(panels) == 6
    assert (panels[-1].get_xlabel(), panels[0].get_ylabel()) == (r"$\Delta u$ (rad)", r"$e_\mathrm{p}$")
    assert panels[-1].get_title() == "$e′$ = 0.06, $t$ = 100 planet periods"
    assert bar.get_ylabel() == "FLI"


def test_each_pixel_is_its_cell_and_stopped_orbits_are_drawn_apart(cube):
    figure = analysis.plot(cube, sel={"e_planet": 0.021, "time": 100}, vmin=0, vmax=5)
    shown, image = cube.sel(e_planet=0.02, time=100).transpose("e_p", "delta_u"), figure.axes[0].images[0]
    stopped, pixels = statuses(shown) != "survived", np.asarray(image.get_array())
    assert (pixels[~stopped] == matplotlib.colormaps["inferno"](shown.fli.values / 5, bytes=True)[~stopped]).all()
    assert len(np.unique(pixels[stopped], axis=0)) == 1
    assert [text.get_text() for text in figure.legends[0].texts] == ["encounter"]
    assert image.origin == "lower"
    assert image.get_extent() == pytest.approx([-1 / 22, 1 + 1 / 22, -0.1 / 22, 0.1 + 0.1 / 22])


def test_one_dimension_gives_a_curve(cube):
    line = analysis.plot(cube, "megno", sel={"e_planet": 0, "time": 10, "e_p": 0}).axes[0].lines[0]
    shown = cube.sel(e_planet=0, time=10, e_p=0)
    np.testing.assert_array_equal(line.get_ydata(), shown.megno.where(statuses(shown) == "survived"))


def test_a_logarithmic_axis_is_drawn_so():
    cube = run(restricted({"delta_u": span(0, 0.2, 4)}, 10, mu=span(1e-5, 1e-2, 4) | {"log": True}))
    assert analysis.plot(cube).axes[0].get_xscale() == "log"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"var": "flii"}, "Did you mean 'fli'"),
        ({"sel": {"e_plant": 0}}, "Did you mean 'e_planet'"),
        ({"sel": {"e_planet": 0.5}}, "outside the cube"),
        ({"x": "e_p", "y": "e_p"}, "different"),
        ({"vmin": 3, "vmax": 1}, "vmin must be below"),
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"scale": "logarithmic"}, "Did you mean|Choose from"),
    ],
)
def test_a_bad_request_is_refused(cube, options, message):
    with pytest.raises(sweeps.SweepError, match=message):
        analysis.plot(cube, **options)


@pytest.fixture(scope="module")
def plane(cube):
    return cube.sel(e_planet=0, time=100)


def survivors_with(plane, name, values):
    """Return the colours that a row of survivors with these values gets."""
    part = plane.isel(delta_u=slice(len(values)), e_p=slice(2))
    part = part.assign({name: part[name].copy(data=np.transpose([values, values])), "status": 0 * part.status + 1})
    part["status"].attrs = plane.status.attrs
    assert (statuses(part) == "survived").all()
    figure = analysis.plot(part, name, x="delta_u", y="e_p")
    return flat_colours.cielab(np.asarray(figure.axes[0].images[0].get_array())[0, :, :3] / 255)


def test_weak_chaos_stands_out_and_a_narrow_range_fills_the_scale(plane):
    regular, noisy, weak, *others = survivors_with(plane, "megno", [2.0, 2.02, 2.5, 0.1, 4.0, 50.0])
    assert np.linalg.norm(noisy - regular) < 5 < 25 < min(np.linalg.norm(c - regular) for c in (weak, *others[1:]))
    assert np.ptp(survivors_with(plane, "fli", [3.0, 3.3, 3.6, 4.0])[:, 0]) > 90


@pytest.mark.parametrize("name", sorted({look.cmap for look in labels.LOOKS.values()} | {"twilight", "gray"}))
def test_flat_colours_differ_from_each_other_and_from_the_scale(name):
    meanings = [status.name.lower() for status in Status if status.name not in ("PENDING", "SKIPPED")]
    cmap = matplotlib.colormaps[name]
    flat = flat_colours.cielab(flat_colours.palette([*meanings, "circulating"], cmap, {})[:, :3] / 255)
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(flat, 2)) > 17
    assert np.linalg.norm(flat[:, None] - flat_colours.cielab(cmap(np.arange(256))[:, :3]), axis=-1).min() > 15


def test_a_map_with_no_values_has_no_colour_bar():
    figure = analysis.plot(run(restricted({"delta_u": span(0, 0.1, 4), "e_p": span(0, 0.01, 4)}, 5)))
    assert len(figure.axes) == 1 and "no cell has a value" in figure.legends[0].get_title().get_text()


def test_what_the_user_derives_has_its_own_name_and_makes_a_map(plane):
    mine = plane.assign(log_time=np.log10(plane.escape_time), twice=(2 * plane.fli).assign_attrs(long_name="2 FLI"))
    mine = mine.assign_coords(degrees=np.degrees(plane.delta_u), bent=plane.delta_u + 3 * plane.e_p)
    assert analysis.plot(mine, "log_time", all_orbits=True).axes[-1].get_ylabel() == "log_time"
    axes, bar = analysis.plot(mine, "twice", x="degrees").axes
    assert (axes.get_xlabel(), bar.get_ylabel()) == ("degrees", "2 FLI")
    assert axes.images[0].get_extent()[1] == pytest.approx(np.degrees(1 + 1 / 22))
    (mesh,) = analysis.plot(mine, "fli", x="bent", y="e_p").axes[0].collections
    assert mesh.get_coordinates().shape == (13, 13, 2)
    assert mine.log_time.attrs == plane.escape_time.attrs or not mine.log_time.attrs  # the user's cube is untouched


@pytest.mark.parametrize("centre", [0, 60, 180, 300])
def test_a_librating_angle_is_in_one_piece(centre):
    orbit = analysis.orbit(trojan_map(), {"delta_u": 0.1, "e_p": 0.01}, duration=10, samples=200)
    swing = centre + 120 * np.sin(np.linspace(0, 20, 200))
    orbit["sigma"] = orbit.sigma.copy(data=(swing + 180) % 360 - 180)
    assert np.ptp(analysis.plot_orbit(orbit, "sigma").axes[0].lines[0].get_ydata() - swing) < 1e-9


def test_panels_are_composed_on_the_users_axes(cube, plane):
    figure = Figure(layout="constrained")
    grid = figure.subplots(3, 3).ravel()
    drawn = [
        libration.plot(plane, "fli", ax=grid[0]),
        analysis.plot(cube.sel(e_planet=[0, 0.02], time=100), "megno", ax=grid[1:3]),
        analysis.plot_section(analysis.section(0.0041, 0.02, orbits=3, crossings=5), ax=grid[3]),
        analysis.plot_orbit(analysis.orbit(plane, {"delta_u": 0.1, "e_p": 0}, samples=20), "e", ax=grid[4]),
        analysis.stats(cube).plot(ax=grid[5]),
        theory.plot_evection(theory.Evection(), 0.0033, ax=grid[6]),
        theory.draw_secondary_resonances(figure, plane, [6], bands=False, ax=grid[0]),
    ]
    assert all(one is figure for one in drawn) and all(axes.get_xlabel() and axes.get_ylabel() for axes in grid[:7])
    assert [text.get_text() for text in grid[0].texts] == ["1:6"] and not grid[1].texts
    assert grid[0].xaxis.label.get_fontfamily() == matplotlib.rcParams["font.family"]
    figure.draw_without_rendering()
    with pytest.raises(sweeps.SweepError, match="6 panels, and ax has 1"):
        analysis.plot(cube, ax=grid[7])
    with pytest.raises(sweeps.SweepError, match="no map to draw over"):
        analysis.label_resonances(figure, cube, ax=grid[8])


def test_results_display_as_tables_in_a_notebook(tmp_path):
    sweep = trojan_map(20, 6)
    cube = libration.run(sweep, tmp_path / "map.zarr")
    status = sweeps.status(tmp_path / "map.zarr")
    assert "36 cells" in sweeps.check(sweep)._repr_html_()
    assert f">{status.counts['survived']}</td>" in status._repr_html_() and "finished" in status._repr_html_()
    assert "PASSED" in sweeps.verify(tmp_path / "map.zarr", 12)._repr_html_()
    page = analysis.stats(cube.expand_dims(kind=["<b>"]), by="kind")._repr_html_()
    assert "<table>" in page and "&lt;b&gt;" in page and "<b>" not in page
