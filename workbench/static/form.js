// A form of a screen. What the user has typed into it stays while the screen is redrawn.
import { make, makeCaption, makeNote } from "./dom.js";
import { act } from "./feedback.js";

const valueOf = control => (control.type === "checkbox" ? (control.checked ? "yes" : "") : control.value);

function makeControl({ name, form, options, required, placeholder }) {
  if (options.length) return make("select", { name }, ...options.map(([value, label]) => make("option", { value }, label)));
  if (form === "flag") return make("input", { name, type: "checkbox" });
  return make("input", { name, type: "text", required, placeholder, autocomplete: "off", className: form === "text" ? "text" : "" });
}

export class Form {
  constructor() {
    this.element = make("div", { className: "form" });
    this.touched = new Set();
  }

  update(data) {
    const shape = JSON.stringify({ ...data, fields: data.fields.map(field => ({ ...field, value: null })) });
    this.data = data;
    if (shape !== this.shape) this.build();
    this.shape = shape;
    this.showValues();
  }

  build() {
    const { name, title, fields, button, note, folded } = this.data;
    const typed = new Map((this.controls ?? []).filter(each => this.touched.has(each.name)).map(each => [each.name, each]));
    this.controls = fields.map(field => (!field.options.length && typed.get(field.name)) || makeControl(field));
    const labels = fields.map((field, at) => make("label", { className: field.form }, make("span", {}, field.label), this.controls[at]));
    const form = make("form", {}, ...labels, make("button", { type: "submit", hidden: !button, className: "primary" }, button));
    form.oninput = ({ target }) => this.touched.add(target.name);
    form.onchange = ({ target }) => { if (!button) this.submit(target); };
    form.onsubmit = event => {
      event.preventDefault();
      if (button) this.submit(event.submitter);
    };
    const isOpen = this.element.querySelector("details")?.open ?? false;
    const parts = folded
      ? [make("details", { className: "fold", open: isOpen }, make("summary", {}, title), form, makeNote(note))]
      : [makeCaption(title), form, makeNote(note)];
    this.element.dataset.name = name;
    this.element.classList.toggle("inline", !title && !button);
    this.element.replaceChildren(...parts.filter(Boolean));
  }

  showValues() {
    this.data.fields.forEach(({ name, value, options }, at) => {
      const control = this.controls[at];
      if (this.touched.has(name)) return;
      if (control.type === "checkbox") control.checked = value;
      else control.value = options.length && !options.some(([key]) => key === value) ? options[0][0] : value;
    });
  }

  // A form with a button keeps a refused entry, to be corrected. One without shows what holds.
  async submit(control) {
    const { name, button } = this.data, values = Object.fromEntries(this.controls.map(each => [each.name, valueOf(each)]));
    if (button && this.isSending) return;
    this.isSending = true;
    const isDone = await act({ widget: name, verb: "submit", values }, () => control);
    this.isSending = false;
    if (button && isDone) this.touched.clear();
    if (!button) this.touched.delete(control.name);
    this.showValues();
  }
}
