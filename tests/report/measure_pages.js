// Measures the report in each frame, and leaves the findings as JSON in the title.

function measure(frame) {
  const page = frame.contentDocument;
  const all = (selector) => [...page.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const sticksOut = (inner, outer) => box(inner).right > box(outer).right + 1.5 || box(inner).left < box(outer).left - 1.5;
  const texts = (elements) => elements.map((element) => element.textContent.trim().slice(0, 80));
  return {
    title: page.title,
    text: page.body.innerText,
    blocked: frame.contentWindow.blocked,
    tags: [...new Set(all("body *").map((element) => element.localName))],
    handlers: all("*").flatMap((element) => element.getAttributeNames().filter((name) => name.startsWith("on"))),
    deadLinks: texts(all("a").filter((link) => !page.getElementById(link.getAttribute("href").slice(1)))),
    pageOverflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    overflowing: texts([
      ...all("math").filter((math) => sticksOut(math, math.closest(".formulas, .step, td, th, body"))),
      ...all("table, svg").filter((element) => sticksOut(element, page.body)),
      ...all("td, th, .label").filter((cell) => cell.scrollWidth > cell.clientWidth + 1),
      ...all("svg text").filter((text) => sticksOut(text, text.closest("svg"))),
    ]),
    fractions: all("mfrac").map(({ children: [above, below] }) => box(below).top - box(above).bottom),
    indices: all("msub").map(({ children: [base, index] }) => box(index).bottom - box(base).bottom),
    angles: all(".angle").map((angle) => parseFloat(frame.contentWindow.getComputedStyle(angle).borderTopWidth)),
    charts: all("figure svg").map((chart) => box(chart).height),
  };
}

addEventListener("load", () =>
  setTimeout(() => {
    const frames = [...document.querySelectorAll("iframe")];
    document.title = JSON.stringify(Object.fromEntries(frames.map((frame) => [frame.id, measure(frame)])));
  }, 100),
);
