// What a reader takes away from a panel: its picture, its data, and the Python that draws it again.
//
// The panel must have `plot` and four methods. `caption()` gives the lines of a legend, each with words and perhaps a
// colour. `table()` gives a row of headings and the rows of cells. `python()` gives the statements that draw on `ax`.
// `wholeTables()` is empty if that table has every cell, and otherwise has the Python for a pandas object that does.

const LEGEND = { left: 60, lineHeight: 20, swatchWidth: 24, fontSize: 13 };

function offerToSave(panel) {
  const { name } = panel.plot;
  const makers = {
    svg: async () => new Blob([withLegend(await panel.plot.asSvg(), panel.caption())], { type: "image/svg+xml" }),
    csv: () => new Blob([csvOf(panel.table())], { type: "text/csv" }),
    py: () => new Blob([scriptOf(panel)], { type: "text/x-python" }),
  };
  for (const [suffix, make] of Object.entries(makers)) {
    const save = async () => download(await make(), `pq_${name}.${suffix}`);
    byId(`${name}-save-${suffix}`).addEventListener("click", save);
  }
  byId(`${name}-copy`).addEventListener("click", () => copyText(byId(`${name}-python`), byId(`${name}-copy`)));
}

/** A thinned table would pass for the whole, and its P would not sum to 1. So Python takes the place of its button. */
function offerCsvIfWhole(panel) {
  const { name } = panel.plot;
  const lines = panel.wholeTables().map((table, at) => `${table}.to_csv("pq_${name}${at ? `_${at + 1}` : ""}.csv")`);
  byId(`${name}-save-csv`).disabled = lines.length > 0;
  byId(`${name}-thinned`).hidden = !lines.length;
  byId(`${name}-csv-python`).textContent = lines.join("\n");
}

function download(file, name) {
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000); // the browser may ask where to save it first
}

/** An SVG with a legend below it. Bokeh's own legends are HTML, and do not reach the file. */
function withLegend(text, caption) {
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  const add = (tag, attributes) => {
    const made = svg.appendChild(svg.ownerDocument.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  };
  const { left, lineHeight, swatchWidth, fontSize } = LEGEND;
  let width = Number(svg.getAttribute("width"));
  let y = Number(svg.getAttribute("height"));
  add("rect", { y, width: "100%", height: "100%", fill: "white" });
  for (const { colour, words } of caption.filter((line) => line.words)) {
    y += lineHeight;
    const x = colour ? left + 1.3 * swatchWidth : left;
    if (colour) add("rect", { x: left, y: y - 0.45 * fontSize, width: swatchWidth, height: 3, fill: colour });
    add("text", { x, y, "font-family": "Helvetica, Arial, sans-serif", "font-size": fontSize }).textContent = words;
    width = Math.max(width, x + 0.6 * fontSize * words.length); // letters are no wider than that on average
  }
  svg.setAttribute("width", Math.ceil(width));
  svg.setAttribute("height", y + lineHeight / 2);
  return new XMLSerializer().serializeToString(svg);
}

/** Text is quoted. It starts with the name of a variable, so a spreadsheet takes none of it for a formula. */
function csvOf(rows) {
  const cell = (value) => {
    if (typeof value === "string") return `"${value.replaceAll('"', '""')}"`;
    return Number.isNaN(value) ? "" : value;
  };
  return rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
}

/** A user's words as a Python string for matplotlib, in which a dollar sign starts no formula. */
function pythonLabel(words) {
  return JSON.stringify(words.replaceAll("$", "\\$"));
}

function scriptOf(panel) {
  const { figure, name } = panel.plot;
  const isLocal = location.protocol === "file:";
  const folder = isLocal ? decodeURIComponent(new URL(".", location.href).pathname) : "results";
  const axes = ["x", "y"].map((side) => {
    const scale = figure[`${side}_scale`] instanceof Bokeh.LogScale ? "log" : "linear";
    const { start, end } = figure[`${side}_range`];
    return `ax.set(${side}scale="${scale}", ${side}lim=(${labelText(start)}, ${labelText(end)}))`;
  });
  const lines = [
    "import matplotlib.pyplot as plt",
    "import pqcore",
    "",
    `study = pqcore.open_study(${JSON.stringify(folder)})  # the folder of report.html`,
    'figure, ax = plt.subplots(layout="constrained")',
    ...panel.python(),
    ...axes,
    `figure.savefig("pq_${name}.pdf")`,
  ];
  return `${lines.join("\n")}\n`;
}

async function copyText(source, button) {
  getSelection().selectAllChildren(source); // so that it can be copied by hand if the browser refuses
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(source.textContent);
  } catch {
    isCopied = document.execCommand("copy"); // a page that is served without https has no other way
  }
  button.textContent = isCopied ? "Copied" : "Selected";
  setTimeout(() => (button.textContent = "Copy"), 1500);
}
