"""Figures that are fit to print: their size, fonts and words, short lists, marks and final positions."""

import itertools
import re

import numpy as np
import pytest
from helpers import made_up, planetary, restricted, run, span
from matplotlib.text import Text

from libration import analysis, sweeps
from libration.analysis.figures.overlays import _LABEL
from libration.analysis.figures.pointers import point_out
from libration.cli.entry import build_parser

PLANE = {"a": span(0.5, 0.9, 12), "e": span(0, 0.3, 10)}


def command(*words):
    options = build_parser().parse_args([*map(str, words)])
    options.command(options)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("journal") / "map.zarr"
    run(restricted(PLANE | {"mean_anomaly": [0, 90]}, 30, ["megno"], e_planet=0), path)
    return path


@pytest.mark.slow
def test_a_pdf_has_the_width_of_a_column_and_no_type_3_font(store, tmp_path):
    for flags, points in ((["--columns", 1], 249.4), (["--width", "6in", "--font", "sans"], 432)):
        for name in ("plot", "stats"):
            command(name, store, *flags, "-o", tmp_path / "a.pdf")
            pdf = (tmp_path / "a.pdf").read_bytes()
            assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(points, abs=0.1)
            assert b"Type3" not in pdf and (b"STIX" in pdf) == ("sans" not in flags)


def test_the_users_words_replace_ours_and_the_notes_go_to_the_caption(store, tmp_path, capsys):
    words = ["--title", "Mine", "--xlabel", r"$a/a_\mathrm{J}$", "--ylabel", "ecc", "--bar-label", "chaos"]
    marks = ["--mark", "a=0.6+-0.05", "e=0.1+0.05-0.02", "label=K2, b", "--criteria", "hill", "--no-notes"]
    command("plot", store, "--reduce", "mean_anomaly=worst", *words, *marks, "-o", tmp_path / "a.svg")
    drawn = set(re.findall(r"<!-- (.*) -->", (tmp_path / "a.svg").read_text("utf-8")))
    assert {*words[1::2], "K2, b", "Hill stability"} <= drawn and not any("MEGNO" in x or "worst" in x for x in drawn)
    assert "For the caption: worst over mean_anomaly" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--title", r"$\nonsense$"], "TeX"),
        (["--font", "No Such Font"], "no font"),
        (["--width", "3 furlongs"], "88mm"),
        (["--columns", 1, "--width", "3in"], "not both"),
        (["--xlabel", "a", "b"], "has 2 labels"),
        (["--mark", "a=5", "e=0"], "outside"),
        (["--mark", "a=0.6"], "needs a value of e"),
        (["--corner", "--limit", "a"], "does not go"),
        (["--xlim", 1, 1], "two different"),
        (["--corner"], "needs samples"),
        (["--share", 0.9], "--limit"),
        (["--var", "megno", "--stable", "megno < 3"], "does not change"),
        (["--fit", "a", "--vmax", 3], "does not go"),
    ],
)
def test_a_flag_that_cannot_be_met_is_refused(store, tmp_path, flags, message):
    with pytest.raises(sweeps.SweepError, match=message):
        command("plot", store, *flags, "-o", tmp_path / "a.png")
    assert not (tmp_path / "a.png").exists()


@pytest.mark.parametrize("columns", [1, 2])
def test_nothing_is_cut_off_at_a_journals_width(store, columns):
    with analysis.style(columns=columns):
        figure = analysis.plot(sweeps.open(store), "megno", limit={"along": "a", "over": ()}, stable="megno < 2.5")
        figure.draw_without_rendering()
    box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= width and box.y1 <= height
    assert figure.axes[0].xaxis.label.get_fontsize() == 9


@pytest.mark.parametrize("values", [[0, 0.2, 0.4, 0.6], [0, 0.001, 0.1, 0.6]])
def test_a_short_list_has_even_bands_and_only_its_own_ticks(values):
    figure = analysis.plot(made_up(restricted(PLANE | {"e": values}, 1), lambda c: c.e == values[1]))
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert [float(text.get_text()) for text in axes.get_yticklabels()] == values
    heights = (axes.transData - axes.transAxes).transform([(0.6, e) for e in values])[:, 1]
    np.testing.assert_allclose(heights, [1 / 8, 3 / 8, 5 / 8, 7 / 8])


def test_a_mark_has_its_error_bars(store):
    figure = analysis.plot(sweeps.open(store), sel={"mean_anomaly": 0})
    across, up = analysis.mark_point(figure, {"a": (0.6, 0.05), "e": (0.1, 0.02, 0.07)}).axes[0].collections
    np.testing.assert_allclose(across.get_segments()[0], [[0.55, 0.1], [0.65, 0.1]])
    np.testing.assert_allclose(up.get_segments()[0], [[0.6, 0.08], [0.6, 0.17]])


def test_crowded_labels_cover_neither_each_other_nor_a_point(store):
    figure = analysis.plot(sweeps.open(store), sel={"mean_anomaly": 0})
    figure.draw_without_rendering()
    axes, points = figure.axes[0], np.random.default_rng(0).uniform((0.8, 0), (0.9, 0.06), (7, 2))
    point_out(axes, {f"(2, −13, {k})": point for k, point in enumerate(points)}, _LABEL)
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text).padded(3) for text in axes.texts]
    assert len(boxes) >= 6 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(points)) for box in boxes)


def test_final_positions_share_a_panel_for_each_system_and_leave_out_those_that_stopped():
    orbits = {"a": [2, 3, 30], "mean_anomaly": span(0, 330, 12), "i": [0, 1e-6]}
    cube = run(planetary({"star_mass": [1, 4]}, orbits, 0.5, ["final_state"], escape={"r_max": 10}))
    figure = analysis.plot(cube, x="final_x", y="final_y")
    for panel, mass in zip(figure.panels, (1, 4), strict=True):
        places = panel.axes.collections[0].get_offsets().compressed().reshape(-1, 2) @ [1, 1j]
        a, phase = np.meshgrid([2, 3], np.radians(cube.mean_anomaly))
        expected = (a * np.exp(1j * (phase + np.pi * np.sqrt(mass / a**3)))).ravel()
        assert len(places) == 48 and abs(places[:, None] - expected).min(axis=0).max() < 1e-3
        assert panel.axes.get_aspect() == 1 and panel.axes.get_xlabel() == "final x (au)"
    assert "not shown: 33% have stopped" in figure.legends[0].get_title().get_text()
    chosen = analysis.plot(cube, x="final_x", y="final_y", stable="a < 2.5").axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(np.hypot(*chosen.compressed().reshape(-1, 2).T), [2] * 24, rtol=1e-3)
