"""Pictures of results.json."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

_COLOURS = "#0b6e5f", "#3468c0", "#e8a02c", "#9a6fd0", "#e0532f"
_PANELS = {
    "8a drivers": "(a) 5 minutes, price 5",
    "8b minutes": "(b) 2/5 of the fleet, price 5",
    "8c price": "(c) 2/5 of the fleet, 5 minutes",
    "8d minutes": "(d) the whole fleet, price 25",
}


def draw(results: dict[str, Any], out: Path) -> None:
    figures = {"peers": _peers(results["peers"])} if "peers" in results else {}
    if "seating" in results:
        figures["seating"] = _cars(results["seating"])
    if "paper" in results:
        figures |= {"figure-8": _variants(results["paper"]), "figures-9-10": _phases(results["paper"])}
    for name, figure in figures.items():
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(out / f"{name}.png", dpi=90)


def _peers(results: dict[str, Any]) -> Figure:
    figure = Figure((10, 2.4), layout="constrained")
    for axes, (kind, times) in zip(figure.subplots(1, 2, sharex=True), results.items(), strict=True):
        names = sorted(
            (name for name in times if not name.startswith("no log")), key=lambda name: -times[name]["mean_ms"]
        )
        colours = [_COLOURS[0] if name in ("database", "memory") else "#a9b3b8" for name in names]
        axes.bar_label(
            axes.barh(names, [times[name]["mean_ms"] for name in names], color=colours), fmt="{:,.1f}", padding=3
        )
        axes.set(xscale="log", xlim=(1, 5000), title=kind, xlabel="mean milliseconds a logged match")
    return figure


def _cars(results: dict[str, Any]) -> Figure:
    figure, staffs = Figure((10, 2.8), layout="constrained"), [*results.items()][:2]
    for axes, (title, runs) in zip(figure.subplots(1, 2), staffs, strict=True):
        points = [run for name, run in runs.items() if name.startswith("seat")]
        axes.plot([run["seconds"] for run in points], [run["cars"] for run in points], "o-", color=_COLOURS[0])
        axes.set(title=f"{title}; {runs['alone']['cars']:,} cars if each drove alone", xlabel="seconds", ylabel="cars")
        axes.set_xlim(0)
        axes.yaxis.get_major_locator().set_params(integer=True)
    return figure


def _variants(results: dict[str, Any]) -> Figure:
    figure = Figure((12, 8), layout="constrained")
    rows = figure.subplots(3, 4, sharey="row")
    shown = [("roads", "mean_ms"), ("database", "mean_ms"), ("database", "distances")]
    for row, (source, key) in zip(rows, shown, strict=True):
        for axes, (panel, title) in zip(row, _PANELS.items(), strict=True):
            points = {int(step): at[source] for step, at in results[panel].items()}
            for name, colour in zip(next(iter(points.values())), _COLOURS, strict=True):
                axes.plot([*points], [at[name][key] for at in points.values()], "o-", color=colour, label=name)
            axes.set(yscale="log", xlabel=panel.split()[1], title=title if source == "roads" else "")
        row[0].set_ylabel(f"{source}: mean milliseconds" if key == "mean_ms" else "shortest paths sought")
    figure.legend(*rows[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _phases(results: dict[str, Any]) -> Figure:
    figure = Figure((11, 8), layout="constrained")
    rows = figure.subplots(3, 3, sharey="row")
    for row, key in zip(rows, ("roads", "database", "pruned_percent"), strict=True):
        for axes, varied in zip(row, ("drivers", "minutes", "price"), strict=True):
            points = results[f"9 {varied}"]
            stacks = [at[key] if key == "pruned_percent" else at[key]["ms"] for at in points.values()]
            for phase, name in enumerate(("Phase I", "Phase II", "Phase III")):
                heights, below = [stack[phase] for stack in stacks], [sum(stack[:phase]) for stack in stacks]
                colour = ("#a9b3b8", *_COLOURS[2:4])[phase]
                axes.bar([*map(str, points)], heights, bottom=below, color=colour, label=name)
            axes.set_xlabel(varied)
        row[0].set_ylabel("% of drivers pruned" if key == "pruned_percent" else f"{key}: mean milliseconds")
    rows[2][0].set_ylim(70, 100)
    figure.legend(*rows[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
