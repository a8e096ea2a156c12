"use strict";
const $ = (id) => document.getElementById(id);
const { palette, sets } = JSON.parse($("sets").textContent);
const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });
let levels = null, playing = null, latest = 0;

function colour(level) {
  const at = ((level - 1) / 254) * (palette.length - 1), i = Math.min(Math.floor(at), palette.length - 2);
  return [...palette[i].map((low, k) => low + (palette[i + 1][k] - low) * (at - i)), 255];
}
const colours = Array.from({ length: 256 }, (_, level) => (level ? colour(level) : [0, 0, 0, 0]));

async function show() {
  const [label, source] = sets[$("set").selectedIndex].frames[$("time").value], image = new Image(), ticket = ++latest;
  image.src = source;
  await image.decode();
  if (ticket !== latest) return;
  const canvas = Object.assign($("picture"), { width: image.width, height: image.height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.drawImage(image, 0, 0);
  const pixels = context.getImageData(0, 0, image.width, image.height);
  levels = pixels.data.filter((_, i) => i % 4 === 0);
  levels.forEach((level, i) => pixels.data.set(colours[level], 4 * i));
  context.putImageData(pixels, 0, 0);
  $("label").textContent = label;
}

function choose() {
  const { frames, span, unit } = sets[$("set").selectedIndex];
  Object.assign($("time"), { max: frames.length - 1, value: 0, disabled: frames.length < 2 });
  $("low").textContent = figure(span[0]);
  $("high").textContent = `${figure(span[1])} ${unit}`;
  show();
}

$("country").onpointermove = (event) => {
  const { span, unit } = sets[$("set").selectedIndex], box = $("picture").getBoundingClientRect();
  const { width, height } = $("picture");
  const row = Math.floor(((event.clientY - box.top) / box.height) * height);
  const level = levels?.[row * width + Math.floor(((event.clientX - box.left) / box.width) * width)];
  $("value").textContent = level ? `Here: ${figure(span[0] + ((level - 1) / 254) * (span[1] - span[0]))} ${unit}` : "";
};
$("play").onclick = () => {
  const step = () => { $("time").value = (+$("time").value + 1) % (+$("time").max + 1); show(); };
  playing = playing ? clearInterval(playing) : setInterval(step, 400);
  $("play").textContent = playing ? "Pause" : "Play";
};
$("ramp").style.background = `linear-gradient(to right, ${palette.map((rgb) => `rgb(${rgb})`)})`;
$("set").append(...sets.map(({ title }) => new Option(title)));
$("set").onchange = choose;
$("time").oninput = show;
if (sets.length) choose();
