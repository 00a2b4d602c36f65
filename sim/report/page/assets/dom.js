// Small helpers for the document. Users' text only ever enters it as text nodes.
/* exported actionButton, element, hideTip, made, onKeys, showTip */

const element = (id) => document.getElementById(id);

function made(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** A button that looks like the text around it. */
function actionButton(text, title, onclick) {
  return made("button", { type: "button", className: "plain", title, onclick }, text);
}

/** Runs `actions[key]`. All other keys, and the browser's own shortcuts, keep their meaning. */
function onKeys(target, actions, applies = () => true) {
  target.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    if (!action || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || !applies(event)) return;
    event.preventDefault();
    action(event);
  });
}

/** Shows lines of text beside a point of the window, and inside the window. */
function showTip(lines, x, y) {
  const tip = Object.assign(element("tip"), { textContent: lines.join("\n"), hidden: lines.length === 0 });
  const { clientWidth, clientHeight } = document.documentElement;
  tip.style.left = 0;
  tip.style.left = `${Math.max(Math.min(x + 14, clientWidth - tip.offsetWidth - 4), 0)}px`;
  tip.style.top = `${Math.max(y + tip.offsetHeight + 24 > clientHeight ? y - tip.offsetHeight - 12 : y + 16, 0)}px`;
}

function hideTip() {
  element("tip").hidden = true;
}
