const kinds = ["thermometer", "heater", "air-conditioning", "motion-sensor", "lights", "blinds"];
const devices = new Map();
const byId = (id) => document.getElementById(id);
const titleOf = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

async function patch({ room, kind }, state) {
  try {
    const request = { method: "PATCH", headers: { "content-type": "application/json" }, body: JSON.stringify(state) };
    const response = await fetch(`devices/${room}/${kind}`, request);
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.message);
    byId("error").textContent = "";
    show([answer]);
  } catch (error) {
    byId("error").textContent = `That did not work: ${error.message}`;
  }
}

function rowsOf(device) {
  const { room, kind, state } = device;
  const row = (label, ...controls) =>
    element("div", { className: `row ${kind}` }, element("span", {}, label), ...controls);
  const button = (label, text, onclick, more) => {
    const ariaLabel = `${titleOf(room)}: ${label}`;
    return element("button", { id: `${room}-${label.replaceAll(" ", "-")}`, ariaLabel, onclick, ...more }, text);
  };
  if (kind === "thermometer") {
    return Object.entries({ celsius: "Measured", desiredCelsius: "Desired" }).map(([field, label]) => {
      const step = (by) => () => patch(device, { [field]: (state[field] ?? 20) + by });
      const value = element("output", {}, state[field] === null ? "None" : `${state[field]} °C`);
      return row(label, button(`${label} down`, "−", step(-1)), value, button(`${label} up`, "+", step(1)));
    });
  }
  if (kind === "motion-sensor") {
    const walk = () => patch(device, { motion: true }).then(() => patch(device, { motion: false }));
    return [row(titleOf(kind), button("Walk past", "Walk past", walk))];
  }
  const [field, yes, no] = kind === "blinds" ? ["open", "Open", "Closed"] : ["on", "On", "Off"];
  const toggle = () => patch(device, { [field]: !state[field] });
  return [row(titleOf(kind), button(titleOf(kind), state[field] ? yes : no, toggle, { ariaPressed: state[field] }))];
}

/** Answers and events may overtake each other, so the version decides. */
function show(arrivals) {
  for (const device of arrivals) {
    const key = `${device.room}/${device.kind}`;
    if (device.version > (devices.get(key)?.version ?? 0)) devices.set(key, device);
  }
  const sorted = [...devices.values()].sort((a, b) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind));
  const rooms = [...Map.groupBy(sorted, (device) => device.room)].sort(([a], [b]) => a.localeCompare(b));
  const cardOf = ([room, own]) => element("section", {}, element("h2", {}, titleOf(room)), ...own.flatMap(rowsOf));
  const focused = document.activeElement.id;
  byId("rooms").replaceChildren(...rooms.map(cardOf));
  if (focused) byId(focused)?.focus();
}

const events = new EventSource("events");
events.onopen = async () => {
  byId("status").textContent = "Live";
  show((await (await fetch("devices")).json()).devices);
};
events.onerror = () => {
  byId("status").textContent = "Reconnecting";
};
events.onmessage = (message) => {
  const { type, subject, data } = JSON.parse(message.data);
  show([data]);
  const line = `${new Date().toLocaleTimeString()} ${type} ${subject} ${JSON.stringify(data.state)}`;
  byId("events").prepend(element("li", {}, line));
  byId("events").children[10]?.remove();
};
