"""Error against cost for each algorithm, on the two cases of experiments/coupling.

Run `python -m benchmarks.coupling` to print the figures and redraw docs/images/coupling.png.
"""

from pathlib import Path

from matplotlib.figure import Figure

from pycosim import simulate
from pycosim.cli.display import print_table

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "coupling.png"
STEPS = [{"step": step} for step in (0.016, 0.008, 0.004, 0.002, 0.001, 0.0005)]
TOLERANCES = [{"tolerance": tolerance} for tolerance in (1e-4, 1e-5, 1e-6, 1e-7)]
SWEEPS = {
    "jacobi": STEPS,
    "gauss-seidel": STEPS,
    "iterative": STEPS,
    "adaptive": TOLERANCES,
    "ecco": [{"tolerance": tolerance} for tolerance in (1e-3, 1e-4, 1e-5, 1e-6)],
}
CASES = {"oscillator": "Two-mass oscillator", "quarter-car": "Quarter car"}


def cost_and_error(case: str, **options: object) -> tuple[int, float]:
    """The cost is every step taken, repeated ones included."""
    with simulate(f"coupling/{case}", **options) as result:
        steps = len(result.time()) - 1 + result.statistics.get("repeated_steps", 0)
        return steps, result.metrics["error"]


def main() -> None:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    rows = []
    for axes, (case, title) in zip(figure.subplots(1, 2, sharey=True), CASES.items(), strict=True):
        for colour, (algorithm, sweep) in enumerate(SWEEPS.items()):
            for order, line in ((0, "o-"), (1, "s--")):
                options = {"algorithm": algorithm, "extrapolation": order}
                points = [cost_and_error(case, **options, **each) for each in sweep]
                label = f"{algorithm}, {'linear' if order else 'held'}"
                axes.loglog(*zip(*points, strict=True), line, c=f"C{colour}", ms=4, label=label)
                rows += [
                    (case, label, *each.values(), steps, f"{error:.3g}")
                    for each, (steps, error) in zip(sweep, points, strict=True)
                ]
        axes.set(title=title, xlabel="Steps taken, repeated ones included")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Largest position error (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right", title="Algorithm, inputs")
    figure.savefig(PICTURE, dpi=100)
    print_table(("Case", "Method", "Step or tolerance", "Steps", "Error (m)"), rows)


if __name__ == "__main__":
    main()
