// One scalar against j, N0 or a parameter. A click selects the nearest point.

const MOST_CURVES = 12;

class SweepPanel {
  /** `redrawing` is that of main.js. */
  constructor(study, selection, redrawing) {
    this.study = study;
    this.selection = selection;
    this.ranks = new Map(); // of each label from 0 to 1, by dimension
    this.plot = new Chart("sweep", study.rules);
    this.readout = new Readout(this.plot, redrawing((clicked) => this.selectOnCurveOf(clicked)));
    addOptions(byId("scalar"), study.scalars);
    byId("scalar").value = study.scalars.some(({ name }) => name === "work") ? "work" : "susceptibility";

    // The menu has the dimensions that vary, and starts at the one with the most labels around the selected point.
    const counts = study.dims.map((_, dim) => this.lineThrough(selection.point, dim).length);
    const varies = (dim) => study.points.some((point) => point.labels[dim] !== selection.point.labels[dim]);
    const jFirst = [study.jDim, ...this.dimsBesides(study.jDim)];
    this.offered = jFirst.some(varies) ? jFirst.filter(varies) : jFirst.slice(0, 1);
    addOptions(byId("along"), this.offered.map((dim) => study.dims[dim]));
    const longest = leastBy(this.offered, (dim) => -counts[dim]);
    byId("along").selectedIndex = this.offered.indexOf(longest);
    const isPositive = (point) => study.scalar(point, study.scalars[byId("scalar").selectedIndex]) > 0;
    byId("sweep-log").checked = longest === SIZE && study.points.every(isPositive); // a power law is then straight
    for (const id of ["scalar", "along", "sweep-log"]) byId(id).addEventListener("change", redrawing(() => {}));
  }

  /** Select a drawn point. If the page lacks its curves, take the nearest that has them on the same curve, if any. */
  selectOnCurveOf({ curve, x, y }) {
    const { study, plot } = this;
    const onCurve = plot.drawn.filter((drawn) => drawn.curve.legend === curve.legend);
    const selectable = onCurve.filter((drawn) => study.isSelectable(pointOf(drawn)));
    if (selectable.length) this.selection.select(pointOf(plot.nearest(selectable, x, y)));
  }

  /** What two points must share to be equal in one dimension. A coupling that changes with the size has a name. */
  keyOf(point, dim) {
    return (dim === this.study.jDim && point.name) || point.labels[dim];
  }

  keyInWords(point, dim) {
    const key = this.keyOf(point, dim);
    return `${this.study.dims[dim].name} = ${typeof key === "string" ? key : labelText(key)}`;
  }

  dimsBesides(...free) {
    return [...this.study.dims.keys()].filter((dim) => !free.includes(dim));
  }

  /** The points that differ from `point` only in the dimensions `free`. */
  lineThrough(point, ...free) {
    const fixed = this.dimsBesides(...free);
    const isInLine = (other) => fixed.every((dim) => this.keyOf(other, dim) === this.keyOf(point, dim));
    return this.study.points.filter(isInLine);
  }

  /** The colour of the curve that a point lies on. It depends on the whole page, so that no selection changes it. */
  colourOf(point, by) {
    if (!this.ranks.has(by)) {
      const ascending = this.study.points.toSorted((a, b) => a.labels[by] - b.labels[by]);
      const keys = [...new Set(ascending.map((each) => this.keyOf(each, by)))];
      this.ranks.set(by, new Map(keys.map((key, rank) => [key, keys.length > 1 ? rank / (keys.length - 1) : 1])));
    }
    return shade(this.ranks.get(by).get(this.keyOf(point, by)));
  }

  /** A curve for each size, or for each coupling if the size is on the x axis. The selected one comes last. */
  curvesAlong(along) {
    const { study } = this;
    const selected = this.selection.point;
    const isScattered = this.lineThrough(selected, along).length === 1 && study.points.length > 1;
    const by = along === SIZE && !isScattered ? study.jDim : SIZE;
    const points = isScattered ? study.points : this.lineThrough(selected, along, by);
    const groups = groupedBy(points, (point) => this.keyOf(point, by));
    const own = groups.get(this.keyOf(selected, by));
    const all = [...groups.values()].filter((group) => group.length > 1 || group === own || isScattered);
    all.sort((a, b) => a[0].labels[by] - b[0].labels[by]);
    const some = isScattered ? all : spread(all, all.length > MOST_CURVES ? MOST_CURVES - 1 : MOST_CURVES);
    const curves = [...some.filter((group) => group !== own), own].map((group) => ({
      points: group.toSorted((a, b) => a.labels[along] - b.labels[along]),
      colour: this.colourOf(group[0], by),
      width: group === own ? 3 : 1.2,
      joins: isScattered ? "none" : undefined,
      legend: this.keyInWords(group[0], by),
    }));

    const fixed = isScattered ? [] : this.dimsBesides(along, by).map((dim) => this.keyInWords(selected, dim));
    let note = "";
    if (isScattered) note = "No other point lies in line with the selected one, so these are all points of the page.";
    if (curves.length < groups.size) {
      const count = groups.size.toLocaleString("en");
      note = `These are ${curves.length} of the ${count} values of ${study.dims[by].name} that the page has here.`;
    }
    return { along, by, curves, isScattered, note, place: fixed.length ? `At ${fixed.join(", ")}.` : "" };
  }

  draw() {
    const { study } = this;
    const selected = this.selection.point;
    const quantity = study.scalars[byId("scalar").selectedIndex];
    const along = this.offered[byId("along").selectedIndex];
    const isLog = byId("sweep-log").checked;
    const state = [selected.number, quantity.name, along, isLog].join();
    if (state === this.state) return; // as when only the stage has moved
    this.state = state;
    this.shown = { quantity, ...this.curvesAlong(along) };
    const { curves, place, note } = this.shown;
    const someLackCurves = study.selectable.length < study.points.length;
    for (const curve of curves) {
      curve.x = curve.points.map((point) => point.labels[along]);
      curve.y = curve.points.map((point) => study.scalar(point, quantity));
      if (someLackCurves) curve.isFilled = (at) => study.isSelectable(curve.points[at]);
      curve.wordsAt = (at) => this.wordsAt(curve.points[at], quantity);
    }
    const noteOnUnseen = this.plot.draw(curves, {
      subject: `${quantity.name} ${along}`,
      xLabel: study.dims[along].name,
      yLabel: quantity.label,
      xIsLog: study.dims[along].isLog,
      yIsLog: isLog,
      ring: { x: selected.labels[along], y: study.scalar(selected, quantity) },
    });
    this.readout.show(undefined);
    byId("sweep-legend").replaceChildren(...this.legend.map(({ colour, words }) => legendEntry(colour, words)));
    byId("sweep-note").textContent = [place, note, noteOnUnseen].filter(Boolean).join(" ");
    byId("sweep-value").textContent = this.wordsAt(selected, quantity);
    byId("sweep-description").textContent = quantity.description;
    byId("sweep-python").textContent = study.python(selected, quantity);
  }

  /** The curves in ascending order. */
  get ordered() {
    const { curves, by } = this.shown;
    return curves.toSorted((a, b) => a.points[0].labels[by] - b.points[0].labels[by]);
  }

  get legend() {
    return spread(this.ordered, MOST_CURVES).map(({ colour, legend }) => ({ colour, words: legend }));
  }

  wordsAt(point, quantity) {
    return `${quantity.name} at ${this.study.describe(point)}: ${valueText(this.study.scalar(point, quantity))}`;
  }

  // What saving.js needs.

  caption() {
    return [...this.legend, { words: this.shown.place }];
  }

  table() {
    const { name } = this.shown.quantity;
    const rows = this.ordered.flatMap(({ points, y }) => points.map((point, at) => [name, ...point.labels, y[at]]));
    return [["variable", ...this.study.dims.map((dim) => dim.name), "value"], ...rows];
  }

  wholeTables() {
    if (this.study.hasEveryPoint) return [];
    const dims = JSON.stringify(this.study.dims.map(({ name }) => name));
    return [`study.pq.stacked()${this.shown.quantity.python}.to_dataframe("value").set_index(${dims})[["value"]]`];
  }

  python() {
    const { dims, jDim } = this.study;
    const { quantity, along, by, isScattered } = this.shown;
    const xName = dims[along].name;
    if (isScattered) {
      return [
        "points = study.pq.stacked()",
        `ax.scatter(points["${xName}"], points${quantity.python}, c=points["N0"], norm="log", cmap="viridis_r", s=12)`,
        `ax.set(xlabel="${xName}", ylabel=${pythonLabel(quantity.label)})`,
      ];
    }
    const label = (point, dim) => (dim === jDim && point.asPython) || point.labels[dim];
    const listed = `${dims[by].name}=[${this.ordered.map(({ points }) => label(points[0], by)).join(", ")}]`;
    const fixed = this.dimsBesides(along, by).map((dim) => `${dims[dim].name}=${label(this.selection.point, dim)}`);
    return [`study.pq.plot(${[quantity.plotArguments, `along="${xName}"`, listed, ...fixed].join(", ")}, ax=ax)`];
  }
}

function pointOf(drawn) {
  return drawn.curve.points[drawn.position];
}

/** At most `most` items, evenly spaced, with both ends. */
function spread(items, most) {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, at) => items[Math.round((at * (items.length - 1)) / (most - 1))]);
}

/** From light green at 0 to dark violet at 1, as in the static figures. Editors of SVG files know no hsl(). */
function shade(level) {
  const stops = [[154, 216, 60], [42, 176, 127], [39, 127, 142], [62, 73, 137], [68, 1, 84]]; // of viridis
  const place = level * (stops.length - 1);
  const [low, high] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
  return `rgb(${low.map((channel, at) => Math.round(channel + (high[at] - channel) * (place % 1))).join(", ")})`;
}
