// One row for each key: its slider, its value, and what it is worth.

import { roundStep, shown } from "./charts.js";

export class Slider {
  /** `edit` is called with the key and a number, or with any other text that was typed. */
  constructor({ key, value, low, high, meaning, varied }, edit) {
    this.key = key;
    this.row = document.getElementById("slider").content.firstElementChild.cloneNode(true);
    this.row.dataset.key = key;
    [this.tick, this.box, this.range] = this.row.querySelectorAll("input");
    [this.error, this.worth] = [".error", ".worth"].map((name) => this.row.querySelector(name));
    Object.assign(this.row.querySelector(".name"), { textContent: key.slice(key.indexOf(".") + 1), title: meaning });
    this.box.ariaLabel = this.range.ariaLabel = key;
    this.tick.checked = varied;
    this.unit = roundStep((high - low) / 20 || 1);
    Object.assign(this.range, { min: low, max: high, step: "any" });
    this.show(value);
    this.range.addEventListener("input", () => {
      const step = this.unit / 20, rounded = Number((Math.round(this.range.value / step) * step).toPrecision(10));
      this.box.value = Math.min(Math.max(rounded, this.bounds[0]), this.bounds[1]);
      edit(key, Number(this.box.value));
    });
    this.box.addEventListener("change", () => {
      const text = this.box.value.trim();
      edit(key, text && Number.isFinite(Number(text)) ? Number(text) : text);
    });
  }

  get bounds() {
    return [Number(this.range.min), Number(this.range.max)];
  }

  /** Show a value that was accepted. The slider grows to reach it. */
  follow(value) {
    if (typeof value !== "number") return;
    Object.assign(this.range, { min: Math.min(this.bounds[0], value), max: Math.max(this.bounds[1], value) });
    this.range.value = value;
  }

  show(value) {
    this.box.value = typeof value === "number" ? Number(value.toPrecision(6)) : value;
    this.follow(value);
  }
}

/** Write beside each slider what one round step of it does. Green helps the `figure`'s goal. */
export function showWorth(sliders, { slopes, unknown }, figure) {
  const change = (slider, part) => (slopes[slider.key]?.[part] ?? 0) * slider.unit;
  const largest = Math.max(...sliders.map((slider) => Math.abs(change(slider, 0)))) || 1;
  for (const slider of sliders) {
    const [value, error] = [change(slider, 0), change(slider, 1)], [bar, text] = slider.worth.children;
    const size = Math.abs(value) < 1e-6 * largest ? "0" : shown(Math.abs(value), error > 0.05 * Math.abs(value) ? 1 : 2);
    const sign = 2 * error > Math.abs(value) ? "±" : value < 0 ? "−" : "+";
    const amount = sign === "±" ? `0 ± ${shown(2 * error, 1)}` : sign + size;
    text.textContent = size === "0" ? "no effect" : `${amount} ${figure.unit} per +${shown(slider.unit)}`;
    if (slopes[slider.key]?.[0] === null) text.textContent = "no gradient here";
    if (unknown.includes(slider.key)) text.textContent = "not learned by the model";
    slider.worth.title = `${shown(value, 4)} ± ${shown(error, 2)} ${figure.unit}`;
    bar.style.width = `${(100 * Math.abs(value)) / largest}%`;
    slider.worth.className = `worth${value > 0 === (figure.goal === "maximize") ? " gain" : ""}`;
  }
}
