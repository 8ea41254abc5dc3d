// Users' text reaches the page only as text nodes, or escaped for Plotly by `plain`.
const $ = (id) => document.getElementById(id);
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Whatever `change` does to the parts above it, the part that has the focus stays in its place.
function inPlace(change) {
  const part = document.activeElement.closest("section");
  const before = part?.getBoundingClientRect().top;
  change();
  if (part) scrollBy(0, part.getBoundingClientRect().top - before);
}
