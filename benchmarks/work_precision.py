"""B1's error against its cost, as each code's step or tolerance varies. Its argument names the figure."""

from __future__ import annotations

import functools
import sys

import b1_restricted as b1
import heyoka
from timing import Array, Contender, machine, median_error, seconds

from libration.analysis.figures.canvas import Figure, styled


@styled
def draw(curves: dict[str, list[tuple[float, float]]]) -> Figure:
    figure = Figure(5.6, 3.9)
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="ms an orbit", ylabel="median error in position")
    for name, points in curves.items():
        axes.plot(*zip(*points, strict=True), "o-", markersize=4, label=name)
    axes.axhline(b1.ACCURACY, color="0.5", linestyle=":")
    axes.set_title(machine())
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def main() -> None:
    start, width = b1.ours(["fli", "initial_state"], 0), heyoka.recommended_simd_size()
    truth = b1.with_heyoka(start, 2e-16, width).run()

    def ours(steps: float) -> Contender:
        run = functools.partial(b1.ours, ["fli", "final_state"], step=1 / steps, method="symplectic")
        return Contender("", b1.SIDE**2, lambda: run()[:, :2])

    families = {
        "libration": [ours(steps) for steps in (2.25, 2.75, 3.25, 4.75, 6.75, 9.75)],
        "heyoka": [b1.with_heyoka(start, tolerance, width) for tolerance in (1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-12)],
        "REBOUND WHFast": [b1.with_rebound(start, truth, 16, steps) for steps in (25, 50, 100, 200)],
    }
    curves: dict[str, list[tuple[float, float]]] = {name: [] for name in families}
    for name, contender in ((name, contender) for name, family in families.items() for contender in family):
        found: list[Array] = []
        cost = min(seconds(lambda c=contender, kept=found: kept.append(c.run())) for _ in range(2))  # type: ignore[misc]
        curves[name].append((1e3 * cost / contender.orbits, median_error(found[0], truth)))
    print(curves)
    draw(curves).savefig(sys.argv[1], dpi=130)


if __name__ == "__main__":
    main()
