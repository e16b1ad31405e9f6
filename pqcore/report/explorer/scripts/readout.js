// The value of one point of a plot, in words below it. A mouse, a finger and the keyboard all choose that point.
//
// The plot must have `pointNear(x, y)` and `wordsAt(point)`. For the keyboard it needs `tracks`, each of which is some
// points in order of x.

class Readout {
  /** `onChoose` is given a point that was clicked, tapped or entered. */
  constructor(plot, onChoose = () => {}) {
    this.plot = plot;
    this.cursor = plot.newSource("cursor", ["x", "y"]);
    plot.addMarks(this.cursor, { marker: "square", size: 11, fill_color: null, line_color: "black" });
    const choose = (point) => {
      if (point) onChoose(point);
      this.show(point); // last, since a choice redraws the plot
    };
    plot.figure.on_event("mousemove", ({ x, y }) => this.show(plot.pointNear(x, y)));
    plot.figure.on_event("tap", ({ x, y }) => choose(plot.pointNear(x, y)));
    byId(plot.name).addEventListener("keydown", (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return; // the browser's own, such as going back
      const point = event.key === "Enter" ? this.point : this.pointAfter(event.key);
      if (!point) return;
      event.preventDefault();
      if (event.key === "Enter") choose(point);
      else this.show(point);
    });
  }

  /** Show one point, or none. Once the plot has changed, the old words would be wrong. */
  show(point) {
    this.point = point;
    this.cursor.data = columnsOf(point ? [point] : []);
    byId(`${this.plot.name}-readout`).textContent = point ? this.plot.wordsAt(point) : "";
  }

  /** Where a key leads: left and right along a track, and up and down to the next track. */
  pointAfter(key) {
    const { tracks = [] } = this.plot;
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageDown: -10, PageUp: 10, Home: -Infinity, End: Infinity };
    const turns = { ArrowUp: 1, ArrowDown: -1 };
    if (!tracks.length || !(key in steps || key in turns)) return undefined;
    const [number, position] = this.placeIn(tracks);
    const track = tracks[number];
    if (!this.point && Math.abs(steps[key]) !== Infinity) return track[position];
    if (key in steps) return track[clamped(position + steps[key], 0, track.length - 1)];
    const next = tracks[(number + turns[key] + tracks.length) % tracks.length];
    return leastBy(next, (point) => Math.abs(point.x - this.point.x));
  }

  /** The track and the position of the shown point. Without one, the middle of the first track. */
  placeIn(tracks) {
    const isShown = ({ x, y }) => x === this.point?.x && y === this.point?.y;
    let number = tracks.findIndex((track) => track.includes(this.point));
    if (number < 0) number = tracks.findIndex((track) => track.some(isShown)); // it has been redrawn since
    return number < 0 ? [0, Math.floor(tracks[0].length / 2)] : [number, tracks[number].findIndex(isShown)];
  }
}

function clamped(value, low, high) {
  return Math.min(high, Math.max(low, value));
}
