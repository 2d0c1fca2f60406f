"use strict";
// The page is whole without this script. It adds folding, search, readings and pictures to save.
// Users' text reaches the page only through textContent.
const root = document.documentElement;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const SVG = "http://www.w3.org/2000/svg";
root.classList.add("scripts", "loading");

function element(name, text = "", parent = null) {
  const made = document.createElement(name);
  made.textContent = text;
  parent?.append(made);
  return made;
}

function shape(name, attributes, parent = null) {
  const made = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  parent?.append(made);
  return made;
}

const pictureIn = (panel) => all("svg", panel).find((svg) => svg.getClientRects().length);

// Folding, and finding one's way.

function reveal(id) {
  const target = document.getElementById(id);
  if (!target) return;
  for (let own = target.closest("details"); own; own = own.parentElement.closest("details")) {
    own.open = true;
  }
  target.scrollIntoView();
}

function setUpContents(nav) {
  document.addEventListener("click", ({ target }) => {
    const link = target.closest("a[href^='#']");
    if (!link) return;
    if (nav.contains(link)) nav.togglePopover?.(false);
    reveal(link.hash.slice(1));
  });
  addEventListener("hashchange", () => reveal(location.hash.slice(1)));

  const sections = all(":scope > ul > li", nav);
  const follow = () => {
    const top = (item) =>
      document.getElementById(item.firstChild.hash.slice(1)).getBoundingClientRect().top;
    const named = sections.find((item) => item.firstChild.hash === location.hash);
    const atFoot = scrollY > 0 && scrollY + innerHeight >= root.scrollHeight - 2;
    const passed = sections.findLast((item) => top(item) < innerHeight / 4) ?? sections[0];
    const here = atFoot && named && top(named) > 0 ? named : passed;
    for (const item of sections) {
      item.classList.toggle("here", item === here);
      item.firstChild.ariaCurrent = item === here ? "location" : null;
    }
  };
  addEventListener("scroll", follow, { passive: true });
  addEventListener("hashchange", follow);
  follow();

  nav.querySelector("input").addEventListener("input", ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/).filter(Boolean);
    // An entry matches by its own words, with those of the entries above it.
    const filter = (item, above) => {
      const own = item.firstChild.textContent.toLowerCase();
      const below = all(":scope > ul > li", item).map((each) => filter(each, `${above} ${own}`));
      const matches = words.every((word) => `${above} ${own}`.includes(word));
      const adds = !words.length || words.some((word) => own.includes(word));
      item.hidden = !(matches && adds) && !below.includes(true);
      return !item.hidden;
    };
    const found = sections.map((item) => filter(item, "")).includes(true);
    nav.classList.toggle("searching", words.length > 0);
    nav.querySelector("[role=status]").textContent = found ? "" : "Nothing has those words.";
  });
}

function setUpPrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = all("details:not([open])");
    for (const each of folded) each.open = true;
  });
  addEventListener("afterprint", () => {
    for (const each of folded) each.open = false;
    root.classList.remove("summary-only");
  });
  for (const button of all("[data-print]")) {
    button.addEventListener("click", () => {
      root.classList.toggle("summary-only", button.dataset.print === "summary");
      print();
    });
  }
}

// Readings: the values behind a picture, by place.

function readingsOf(svg) {
  const places = new Map();
  for (const layer of all("[data-readings]:not([display=none])", svg)) {
    layer.readings ??= JSON.parse(layer.dataset.readings);
    const [names, series] = layer.readings;
    for (const name of names) places.set(name, places.get(name) ?? []);
    for (const [label, colour, points] of series) {
      for (const [x, y, place, text] of points) {
        places.get(names[place]).push({ x, y, label, colour, text });
      }
    }
  }
  return [...places].map(([name, points]) => ({ name, points }));
}

function hideReading() {
  document.getElementById("reading").hidden = true;
  document.querySelector(".cursor")?.remove();
}

function showReading(svg, { name, points }, anchor = points[0]) {
  hideReading();
  const box = document.getElementById("reading");
  const cursor = shape("g", { class: "cursor", fill: "none", "stroke-width": 1.5 }, svg);
  box.replaceChildren();
  element("strong", name, element("p", "", box));
  for (const { x, y, label, colour, text } of points) {
    shape("circle", { cx: x, cy: y, r: 4.5, stroke: colour }, cursor);
    const line = element("p", "", box);
    element("i", "", line).style.background = colour;
    line.append(label ? `${label}: ` : "");
    element("b", text, line);
  }
  if (svg.dataset.unit) element("p", svg.dataset.unit, box).className = "aside";
  box.style.left = "0";
  box.hidden = false;
  const { x, y } = new DOMPoint(anchor.x, anchor.y).matrixTransform(svg.getScreenCTM());
  const left = Math.max(4, Math.min(x - box.offsetWidth / 2, root.clientWidth - box.offsetWidth - 4));
  const above = y - box.offsetHeight - 16;
  box.style.left = `${scrollX + left}px`;
  box.style.top = `${scrollY + (above > 50 ? above : y + 16)}px`;
}

function setUpReadings(svg) {
  let at = 0;
  const point = (event) => {
    const pointer = new DOMPoint(event.clientX, event.clientY);
    const { x, y } = pointer.matrixTransform(svg.getScreenCTM().inverse());
    const places = readingsOf(svg);
    // Along a series the pointer picks the year; among bars, the row; and elsewhere the nearest.
    const upright = places.every(({ points }) => points.every((own) => own.x === points[0].x));
    const distinct = new Set(places.map(({ points }) => points[0].x)).size === places.length;
    const across = "bars" in svg.dataset ? 0.01 : svg.dataset.unit && upright && distinct ? 100 : 1;
    let nearest = null;
    places.forEach((place, index) => {
      for (const own of place.points) {
        const distance = Math.hypot((own.x - x) * across, own.y - y);
        if (!nearest || distance < nearest.distance) nearest = { distance, index, own };
      }
    });
    if (nearest) showReading(svg, places[(at = nearest.index)], nearest.own);
  };
  const step = (to) => {
    const places = readingsOf(svg);
    at = Math.max(0, Math.min(to, places.length - 1));
    if (places.length) showReading(svg, places[at]);
  };
  svg.tabIndex = 0;
  svg.setAttribute("aria-description", "The arrow keys read its values.");
  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideReading());
  svg.addEventListener("focus", () => svg.matches(":focus-visible") && step(at));
  svg.addEventListener("blur", () => svg.querySelector(".cursor") && hideReading());
  svg.addEventListener("keydown", (event) => {
    const moves = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, Home: -1e9, End: 1e9 };
    if (!(event.key in moves)) return;
    event.preventDefault();
    step(at + moves[event.key]);
  });
}

function valuesTable(svg) {
  const places = readingsOf(svg);
  const labels = [...new Set(places.flatMap(({ points }) => points.map((own) => own.label)))];
  const table = element("table");
  table.className = "values";
  const row = (first, cells, kind) => {
    const line = table.insertRow();
    element("th", first, line).scope = kind === "th" ? "col" : "row";
    for (const text of cells) element(kind, text, line);
  };
  if (labels.length > 4) {
    for (const { name, points } of places) {
      for (const own of points) row(name, [own.label, own.text], "td");
    }
    return table;
  }
  row("", labels.map((label) => label || svg.dataset.unit), "th");
  for (const { name, points } of places) {
    const of = (label) => points.filter((own) => own.label === label).map((own) => own.text);
    row(name, labels.map((label) => of(label).join("; ")), "td");
  }
  return table;
}

function showValues(figure) {
  for (const table of all(".values", figure)) table.remove();
  if (figure.querySelector("[data-values]")?.ariaPressed !== "true") return;
  for (const panel of all(".panel", figure)) panel.append(valuesTable(pictureIn(panel)));
}

// A figure as one picture, laid out as it is on the screen.

function pictureOf(figure) {
  hideReading();
  const frame = figure.getBoundingClientRect();
  const place = (box) => ({ x: box.left - frame.left + 12, y: box.top - frame.top + 12 });
  const width = Math.ceil(frame.width + 24);
  const height = Math.ceil(place(figure.querySelector(".tools").getBoundingClientRect()).y + 6);
  const font = getComputedStyle(figure).fontFamily;
  const picture = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": font });
  shape("rect", { width, height, fill: "#fff" }, picture);
  for (const svg of all("svg", figure).filter((each) => each.getClientRects().length)) {
    const box = svg.getBoundingClientRect();
    const copy = picture.appendChild(svg.cloneNode(true));
    const size = { ...place(box), width: box.width, height: box.height, overflow: "visible" };
    for (const [key, value] of Object.entries(size)) copy.setAttribute(key, value);
    for (const key of ["font-family", "tabindex"]) copy.removeAttribute(key);
    for (const layer of all("[data-readings]", copy)) layer.removeAttribute("data-readings");
  }
  for (const words of all("figcaption > *, .caption, h4, .legend span, .views [aria-pressed=true]", figure)) {
    const { fontSize, fontWeight } = getComputedStyle(words);
    for (const { text, box } of linesOf(words.lastChild)) {
      const { x, y } = place(box);
      const style = { x, y: y + 0.8 * box.height, "font-size": fontSize, "font-weight": fontWeight };
      shape("text", style, picture).textContent = text;
    }
  }
  return { text: new XMLSerializer().serializeToString(picture), width, height };
}

function linesOf(node) {
  const lines = [];
  const range = new Range();
  for (let at = 0; at < node.length; at++) {
    range.setStart(node, at);
    range.setEnd(node, at + 1);
    const box = range.getBoundingClientRect();
    if (lines.length && box.top < lines.at(-1).box.top + 4) lines.at(-1).text += node.data[at];
    else if (node.data[at].trim()) lines.push({ text: node.data[at], box });
  }
  return lines;
}

async function savePicture(figure, kind) {
  for (const table of all(".values", figure)) table.remove();
  const { text, width, height } = pictureOf(figure);
  showValues(figure);
  let content = new Blob([text], { type: "image/svg+xml" });
  if (kind === "png") {
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
    await image.decode();
    const scale = Math.min(2, 16000 / height, Math.sqrt(16e6 / (width * height)));
    const canvas = Object.assign(element("canvas"), { width: width * scale, height: height * scale });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    content = await new Promise((resolve) => canvas.toBlob(resolve));
  }
  const href = URL.createObjectURL(content);
  Object.assign(element("a"), { href, download: `${figure.dataset.name}.${kind}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function setUpFigure(figure) {
  all(".panel > svg", figure).forEach(setUpReadings);
  figure.addEventListener("click", ({ target }) => {
    if (target.dataset.picture) savePicture(figure, target.dataset.picture);
    if (target.matches("[data-values]")) {
      target.ariaPressed = String(target.ariaPressed !== "true");
      showValues(figure);
    }
    if (target.matches(".views button")) {
      for (const each of all(".views button", figure)) each.ariaPressed = String(each === target);
      for (const layer of all("[data-view]", figure)) {
        layer.setAttribute("display", layer.dataset.view === target.textContent ? "inline" : "none");
      }
      showValues(figure);
    }
  });
}

addEventListener("DOMContentLoaded", () => {
  for (const each of all("[data-fold]")) each.open = false;
  root.classList.remove("loading");
  for (const link of all("[data-file]")) {
    const file = document.getElementById(link.hash.slice(1));
    Object.assign(link, { href: file.href, download: file.download });
  }
  all("figure").forEach(setUpFigure);
  document.addEventListener("pointerdown", ({ target }) => target.closest("svg") || hideReading());
  document.addEventListener("keydown", ({ key }) => key === "Escape" && hideReading());
  addEventListener("resize", hideReading);
  setUpContents(document.querySelector("nav"));
  setUpPrinting();
  reveal(location.hash.slice(1));
});
