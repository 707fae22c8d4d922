"""Work that is not done: orbits that are stopped as chaotic, and survey precision."""

import numpy as np
import pytest
from helpers import assert_same_bits, planetary, restricted, run, span, statuses, trojan_map
from scipy.stats import ks_2samp

from libration import analysis, sweeps

QUANTITIES = ["fli", "megno", "final_state"]


def belt(duration=400, **options):
    """Between the 2:1 and the 3:2, a third of these orbits are chaotic."""
    return restricted({"a": span(0.6, 0.76, 12), "e": span(0, 0.25, 6)}, duration, QUANTITIES, mu=0.002, **options)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(("name", "limit"), [("megno", 6), ("fli", 7), ("fli", 31)])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_orbit_stops_in_the_block_in_which_it_passes_the_limit_and_no_other_changes(name, limit, sign):
    """Past an FLI of 30.1 the tangent vector has been rescaled."""
    times = (sign * np.arange(4, 1604 if limit > 30 else 404, 4)).tolist()
    whole = run(belt(times[-1], snapshots=times))
    cube, past = run(belt(times[-1], **{f"until_{name}": limit})), (whole[name] > limit) & (whole.status == 1)
    is_chaotic = statuses(cube) == "chaotic"
    assert (
        is_chaotic.any() and (is_chaotic == past.any("time")).all() and cube.escape_time.where(is_chaotic).count() == 0
    )
    expected = whole.isel(time=past.argmax("time").where(is_chaotic, -1))
    np.testing.assert_allclose(cube.chaotic_at, expected.time.where(is_chaotic), rtol=1e-15)
    assert_same_bits(cube[QUANTITIES], expected[QUANTITIES].drop_vars("time"))


def test_it_goes_through_extend_verify_statistics_and_plots(tmp_path):
    store = tmp_path / "map.zarr"
    sweeps.run(belt(202, until_megno=6, snapshots=[50]), store)
    cube = sweeps.extend(store, 400).load()
    assert_same_bits(cube, run(belt(400, until_megno=6, snapshots=[50, 202])))
    assert sweeps.verify(store).passed

    last, found = cube.isel(time=-1), analysis.stats(cube)
    chaotic, escaped, alive = int(last.chaotic_at.count()), int(last.escape_time.count()), int((last.status == 1).sum())
    assert chaotic > 5 and chaotic + escaped + alive == 72
    assert [int(found["counts"][name][-1]) for name in ("orbits", "chaotic", "escaped")] == [72, chaotic, escaped]
    assert float(found["stable"].stable_fraction) == alive / 72 and "censored" in str(found)
    # Kaplan and Meier's product, event by event.
    ends = last.escape_time.fillna(last.chaotic_at).fillna(400).values.ravel()
    product = np.prod([1 - 1 / (ends >= time).sum() for time in last.escape_time.values.ravel() if time > 0])
    at_start = 1 - int((last.escape_time == 0).sum()) / 72
    assert float(found["survival"].survival[-1]) == pytest.approx(at_start * product, abs=0.005)

    assert "chaotic" in [text.get_text() for text in analysis.plot(cube).legends[0].get_texts()]
    assert analysis.plot(cube, "chaotic_at").axes and found.plot().axes
    worst = analysis.reduce(last, {"e": "worst"}, "megno")
    calm = (last.status == 1).all("e")
    assert ((worst.status == 1) == calm).all()


@pytest.mark.parametrize(
    ("keys", "message"), [({"until_megno": 2}, "until_megno"), ({"precision": "survey", "step": 0.1}, "its own method")]
)
def test_settings_that_would_mislead_are_refused(keys, message):
    with pytest.raises(sweeps.SweepError, match=message):
        run(trojan_map(**keys))


def test_a_survey_says_what_it_is_and_gives_the_same_survival_times():
    bodies = {
        n: {"mass": 1e-5, "a": 1.085**k, "e": 0.01, "i": 0.3 * k, "mean_anomaly": 97 * k} for k, n in enumerate("bcde")
    }
    orbits = {"body": "e", "mean_anomaly": span(0, 359, 300)}
    survey, standard = (run(planetary({"bodies": bodies}, orbits, 3000, precision=p)) for p in ("survey", "standard"))
    assert (survey.attrs["precision"], standard.attrs.get("precision")) == ("survey", None)
    assert "survey precision" in analysis.plot(survey, "escape_time").legends[0].get_title().get_text()
    assert standard.escape_time.count() > 200 and standard.escape_time.median() > 50
    assert ks_2samp(survey.escape_time.fillna(3000), standard.escape_time.fillna(3000)).pvalue > 0.01
    with pytest.warns(UserWarning, match="meant for survival"):
        run(trojan_map(0, precision="survey"))
