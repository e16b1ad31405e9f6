// One scalar against j, N0 or a parameter. A click selects the nearest point.

const MOST_CURVES = 12;

class SweepPanel {
  constructor(study, selection, onSelect) {
    this.study = study;
    this.selection = selection;
    this.chart = new Chart("sweep", study.rules, (x, y) => {
      const selectable = this.chart.drawn.filter((drawn) => study.isSelectable(pointOf(drawn)));
      if (selectable.length) onSelect(pointOf(this.chart.nearest(selectable, x, y)));
    });
    addOptions(byId("scalar"), study.scalars);
    byId("scalar").value = "susceptibility";

    // The menu has the dimensions that vary, and starts at the one with the most labels around the selected point.
    const counts = study.dims.map((_, dim) => this.lineThrough(selection.point, dim).length);
    const varies = (dim) => study.points.some((point) => point.labels[dim] !== selection.point.labels[dim]);
    const jFirst = [study.jDim, ...this.dimsBesides(study.jDim)];
    this.offered = jFirst.some(varies) ? jFirst.filter(varies) : jFirst.slice(0, 1);
    addOptions(byId("along"), this.offered.map((dim) => study.dims[dim]));
    const longest = leastBy(this.offered, (dim) => -counts[dim]);
    byId("along").selectedIndex = this.offered.indexOf(longest);
    byId("sweep-log").checked = longest === SIZE; // where a power law is a straight line
    for (const id of ["scalar", "along", "sweep-log"]) byId(id).addEventListener("change", () => this.draw());
  }

  /** What two points must share to be equal in one dimension. A critical coupling goes by its name. */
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

  /** A curve for each size, or for each coupling if the size is on the x axis. The selected one comes last. */
  curvesAlong(along) {
    const { study } = this;
    const selected = this.selection.point;
    const by = along === SIZE ? study.jDim : SIZE;
    const groups = groupedBy(this.lineThrough(selected, along, by), (point) => this.keyOf(point, by));
    const own = groups.get(this.keyOf(selected, by));
    if (own.length === 1 && study.points.length > 1) {
      const note = "No other point lies in line with the selected one, so these are all points of the page.";
      return { note, curves: [{ points: study.points, colour: PIN_COLOURS[0], joins: "none" }] };
    }
    const others = [...groups.values()].filter((points) => points !== own && points.length > 1);
    others.sort((a, b) => a[0].labels[by] - b[0].labels[by]);
    const shown = spread(others, MOST_CURVES - 1);
    const curves = [...shown, own].map((points, at) => ({
      points: points.toSorted((a, b) => a.labels[along] - b.labels[along]),
      colour: points === own ? SELECTED_COLOUR : shade(at / Math.max(1, shown.length - 1)),
      width: points === own ? 2.5 : 1.2,
      legend: this.keyInWords(points[0], by),
      legendOrder: points[0].labels[by],
    }));

    const fixed = this.dimsBesides(along, by).map((dim) => this.keyInWords(selected, dim));
    let note = fixed.length ? `At ${fixed.join(", ")}. ` : "";
    if (curves.length < groups.size) {
      const count = groups.size.toLocaleString("en");
      note += `These are ${curves.length} of the ${count} values of ${study.dims[by].name} that the page has here.`;
    }
    return { note, curves };
  }

  draw() {
    const { study } = this;
    const selected = this.selection.point;
    const quantity = study.scalars[byId("scalar").selectedIndex];
    const along = this.offered[byId("along").selectedIndex];
    const isLog = byId("sweep-log").checked;
    const { note, curves } = this.curvesAlong(along);
    const someLackCurves = study.selectable.length < study.points.length;
    for (const curve of curves) {
      curve.x = curve.points.map((point) => point.labels[along]);
      curve.y = curve.points.map((point) => study.scalar(point, quantity));
      if (someLackCurves) curve.isFilled = (at) => study.isSelectable(curve.points[at]);
      curve.wordsAt = (at) => this.wordsAt(curve.points[at], quantity);
    }
    const hidden = this.chart.draw(curves, {
      xLabel: study.dims[along].name,
      yLabel: quantity.label,
      xIsLog: study.dims[along].isLog,
      yIsLog: isLog,
      ring: { x: selected.labels[along], y: study.scalar(selected, quantity) },
    });
    const named = curves.filter((curve) => curve.legend).sort((a, b) => a.legendOrder - b.legendOrder);
    byId("sweep-legend").replaceChildren(...named.map((curve) => legendEntry(curve.colour, curve.legend)));
    byId("sweep-note").textContent = `${note} ${noteOnHidden(hidden, isLog)}`.trim();
    byId("sweep-value").textContent = this.wordsAt(selected, quantity);
    byId("sweep-description").textContent = quantity.description;
    byId("sweep-python").textContent = study.python(selected, quantity);
  }

  wordsAt(point, quantity) {
    return `${quantity.name} at ${this.study.describe(point)}: ${valueText(this.study.scalar(point, quantity))}`;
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

/** From light green at 0 to dark violet at 1, as in the static figures. */
function shade(level) {
  return `hsl(${Math.round(95 + 180 * level)}, 55%, ${Math.round(52 - 24 * level)}%)`;
}
