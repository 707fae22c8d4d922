"""What a figure shows."""

import matplotlib
import numpy as np
import pytest
from helpers import restricted, run, span, statuses, trojan_map

from libration import analysis, sweeps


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
