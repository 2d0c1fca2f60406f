// Everything that runs off the page or out of its picture, and every word that covers another.
() => {
  const faults = [];
  const shown = (selector) =>
    [...document.querySelectorAll(selector)].filter((each) => each.getClientRects().length);
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  for (const each of shown("main :is(table, th, td, p, li, h1, h3, h4, dd, svg)")) {
    const room = (each.closest(".holder, .panel") ?? document.body).getBoundingClientRect();
    const spills = each.scrollWidth > each.clientWidth + 1 && each.matches("th, td, p");
    if (spills || each.getBoundingClientRect().right > room.right + 1) {
      faults.push(`clipped: ${each.textContent.slice(0, 60)}`);
    }
  }
  for (const svg of shown(".panel svg")) {
    const frame = svg.getBoundingClientRect();
    const words = [...svg.querySelectorAll("text:not([transform])")]
      .map((text) => [text.textContent, text.getBoundingClientRect()])
      .filter(([, box]) => box.width);
    words.forEach(([word, a], at) => {
      const out = Math.max(frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom);
      if (out > 3 || word.includes("\u2026")) faults.push(`cut short: ${word}`);
      for (const [other, b] of words.slice(0, at)) {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 1 && down > 2) faults.push(`${word} covers ${other}`);
      }
    });
  }
  return faults;
}
