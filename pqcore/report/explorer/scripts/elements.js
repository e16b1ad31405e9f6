// The parts of the page that are no plots. Words are only ever set as text, since many are the user's.

function byId(id) {
  return document.getElementById(id);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Fill a menu with the names of some things. */
function addOptions(menu, things) {
  menu.append(...things.map((thing) => new Option(thing.name)));
}

function legendEntry(colour, words, ...more) {
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = colour;
  return element("li", {}, swatch, words, ...more);
}

/** A slider over a list of labels. Its steps are their positions, so it cannot stop between two. */
class Slider {
  constructor(name, onMove) {
    this.input = element("input", { type: "range", id: `slider-${name}`, min: 0, step: 1 });
    this.value = element("span", { id: `value-${name}`, className: "value" });
    const label = element("label", { htmlFor: this.input.id }, name);
    byId("sliders").append(element("div", {}, label, " = ", this.value, this.input));
    this.input.addEventListener("input", () => onMove(this.labels[this.input.valueAsNumber]));
  }

  show(labels, label, words = labelText(label)) {
    this.labels = labels;
    this.input.max = labels.length - 1;
    this.input.value = labels.indexOf(label);
    this.input.disabled = labels.length === 1;
    this.input.setAttribute("aria-valuetext", words);
    this.value.textContent = words;
  }
}
