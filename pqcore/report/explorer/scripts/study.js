// The part of the study that the page holds, as contents.py has written it.
//
// A point has `labels`, one for each of `dims`: N0, then the parameters, then j. A `dim` is a position in that list.

const SIZE = 0; // the dim of N0

class Study {
  static async unpacked(data) {
    const study = new Study();
    study.dims = data.dims;
    study.jDim = data.dims.length - 1;
    study.rules = data.rules;
    study.opening = data.opening;
    study.rows = data.rows;
    study.histories = data.histories;
    study.scalars = data.scalars;
    study.scalarWords = await unpackedIntegers(data.scalarValues);
    study.points = listedPoints(data.lines, await unpackedLabels(data.couplings));
    study.hasCurves = data.curves !== null;
    if (study.hasCurves) await study.addCurves(data.curves);
    study.selectable = study.points.filter((point) => study.isSelectable(point));
    return study;
  }

  /** Tell each point where its curves are. `read_curves` in curves.py has their order. */
  async addCurves(curves) {
    this.curveX = await unpackedIntegers(curves.x);
    this.curveWords = await unpackedIntegers(curves.y);
    this.curveStarts = [0];
    for (const length of await unpackedIntegers(curves.lengths)) {
      this.curveStarts.push(this.curveStarts.at(-1) + length);
    }
    const hasCurves = await unpackedIntegers(curves.points);
    const withCurves = this.points.filter((point) => hasCurves[point.number]);
    let first = 0;
    for (const points of groupedBy(withCurves, (point) => point.line).values()) {
      const stages = curves.stages[points[0].labels[SIZE]];
      const rowsOfAStage = points.length * this.rows.length;
      const firstHistory = first + stages.length * rowsOfAStage;
      points.forEach((point, at) => {
        point.stages = stages;
        point.rowsOfAStage = rowsOfAStage;
        point.firstRow = first + at * this.rows.length;
        point.firstHistory = firstHistory + at * this.histories.length;
      });
      first = firstHistory + points.length * this.histories.length;
    }
  }

  isSelectable(point) {
    return !this.hasCurves || point.stages !== undefined;
  }

  isRow(quantity) {
    return this.rows.includes(quantity);
  }

  /** A row against M at the stage T, or a history against T. */
  curve(point, quantity, T) {
    const number = this.isRow(quantity)
      ? point.firstRow + point.stages.indexOf(T) * point.rowsOfAStage + this.rows.indexOf(quantity)
      : point.firstHistory + this.histories.indexOf(quantity);
    const start = this.curveStarts[number];
    const end = this.curveStarts[number + 1];
    return {
      x: Array.from(this.curveX.subarray(start, end)),
      y: Array.from(this.curveWords.subarray(start, end), floatOf),
    };
  }

  scalar(point, quantity) {
    return floatOf(this.scalarWords[this.scalars.indexOf(quantity) * this.points.length + point.number]);
  }

  /** A point in words, as in "N0 = 64, j = 1.2". */
  describe(point) {
    return this.dims.map(({ name }, dim) => `${name} = ${labelText(point.labels[dim])}`).join(", ");
  }

  /** The Python that reads a quantity at a point, and at the stage T if there is one. */
  python(point, quantity, T) {
    const values = [point.labels[SIZE], point.labels[this.jDim]];
    if (T !== undefined) values.push(`T=${T}`);
    for (let dim = 1; dim < this.jDim; dim++) values.push(`${this.dims[dim].name}=${point.labels[dim]}`);
    return `study.pq.point(${values.join(", ")})${quantity.python}`;
  }
}

function listedPoints(lines, couplings) {
  const points = [];
  for (const line of lines) {
    for (let count = 0; count < line.pointCount; count++) {
      const j = couplings[points.length];
      const [name] = line.named.find(([, critical]) => critical === j) ?? []; // of a critical coupling
      points.push({ number: points.length, line, labels: [...line.labels, j], name });
    }
  }
  return points;
}

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** The item for which `measure` is least. */
function leastBy(items, measure) {
  return items.reduce((best, item) => (measure(item) < measure(best) ? item : best));
}

function labelText(label) {
  return String(Number(label.toPrecision(10)));
}

/** A value to the six digits that the page holds. */
function valueText(value) {
  if (Number.isNaN(value)) return "no value";
  const rounded = Number(value.toPrecision(6));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential();
}
