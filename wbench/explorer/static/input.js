// Keys, the mouse and the controls.
function step(select, by, round = false) {
  const count = select.options.length, index = select.selectedIndex + by
  select.selectedIndex = round ? (index + count) % count : clamp(index, 0, count - 1)
  select.onchange()
}
const toggleHelp = () => ui.help.open ? ui.help.close() : ui.help.showModal()
const isSeizure = item => item.mark?.[3], isUndecided = item => item.detection && !decision(item.detection)

// The keys as listed, what they do, and an action for each key. Capitals stand for Shift.
const KEYS = [
  ["Page Down, Page Up", "next and previous page", { PageDown: () => turn(1), PageUp: () => turn(-1) }],
  ["→ ←", "a second on and back", { ArrowRight: () => go(view.start + 1), ArrowLeft: () => go(view.start - 1) }],
  ["Home, End", "the start and the end of the file", { Home: () => go(-Infinity), End: () => go(Infinity) }],
  ["↑ ↓", "more and less gain", { ArrowUp: () => step(ui.gain, -1), ArrowDown: () => step(ui.gain, 1) }],
  ["+ −", "a shorter and a longer page", { "+": () => step(ui.length, -1), "=": () => step(ui.length, -1), "-": () => step(ui.length, 1) }],
  ["N, P", "next and previous event", { n: () => nextEvent(1), p: () => nextEvent(-1) }],
  ["Shift N, Shift P", "next and previous seizure", { N: () => nextEvent(1, isSeizure), P: () => nextEvent(-1, isSeizure) }],
  ["V, Shift V", "next and previous montage", { v: () => step(ui.montage, 1, true), V: () => step(ui.montage, -1, true) }],
  ["C, Shift C", "next and previous channels", { c: () => step(ui.channels, 1, true), C: () => step(ui.channels, -1, true) }],
  ["M", "start and end a mark, at your click or else mid-page", { m: () => markByKey(ui.label.value, "M") }],
  ["B", "start and end an artefact, which analyses leave out", { b: () => markByKey("artefact", "B") }],
  ["X", "exclude the chosen seizure from analyses, or take it back", { x: toggleExcluded }],
  ["L", "type the label; Enter gives it to the chosen mark", { l: () => { ui.label.focus(); ui.label.select() } }],
  ["Delete", "delete the chosen mark", { Delete: deleteMark, Backspace: deleteMark }],
  ["Escape", "choose no mark", { Escape: () => { view.draft = view.opening = null; say(""); select(null) } }],
  ["U, Ctrl Z", "undo", { u: undo, "Ctrl z": undo }],
  ["D, Shift D", "next and previous undecided detection", { d: () => nextEvent(1, isUndecided), D: () => nextEvent(-1, isUndecided) }],
  ["A, R", "accept and reject the detection in view", { a: () => decide("accepted"), r: () => decide("rejected") }],
  ["Ctrl S", "save the marks", { "Ctrl s": () => view.review?.unsaved ? save() : say("There are no unsaved changes.") }],
  ["F, E", "save the page as a figure, and the chosen span as EDF", { f: saveFigure, e: saveClip }],
  ["?", "this list", { "?": toggleHelp }],
  ["Drag, wheel", "pan", {}],
  ["Shift drag", "mark, as does dragging in the strip above the traces; drag an edge to adjust", {}],
  ["Click", "the traces for that moment, a name to mark it bad, the trend to go there", {}],
]
const ACTIONS = new Map(KEYS.flatMap(([, , actions]) => Object.entries(actions)))
for (const texts of KEYS) {
  const row = ui.help.firstChild.insertRow()
  for (const text of texts.slice(0, 2)) row.insertCell().textContent = text
}

document.onkeydown = event => {
  if (event.target.matches("input:not([type=checkbox])")) {
    if (event.key === "Enter" && event.target === ui.label) relabel()
    if (event.key === "Enter" || event.key === "Escape") event.target.blur()
    return
  }
  const letter = /^[a-z]$/i.test(event.key), key = !letter ? event.key : event.shiftKey ? event.key.toUpperCase() : event.key.toLowerCase()
  const action = ACTIONS.get((event.ctrlKey || event.metaKey ? "Ctrl " : "") + key)
  const inList = event.target.matches("select:focus-visible") && ["ArrowUp", "ArrowDown"].includes(key)
  if (!action || event.altKey || inList || (ui.help.open && key !== "?")) return
  event.preventDefault()
  if (view.info) action()
}

function showMoment(time) {
  view.cursor = clamp(time, ...view.info.extent)
  redraw()
  updateMoment()
}

// The mark with an edge under the pointer, and its other edge. A mark with no length grows from its onset.
function edgeAt(x) {
  const scale = timeScale(ui.traces), marks = [view.selected?.mark, ...visibleMarks()].filter(Boolean)
  for (const mark of marks) {
    const edges = [mark[0], mark[0] + (mark[1] ?? 0)], k = edges.findIndex(edge => Math.abs(scale.x(edge) - x) <= 4)
    if (k >= 0 && x >= MARGIN) return { mark, anchor: edges[1 - k] }
  }
  return null
}

function lineAt(y) {
  const { size, middles } = rowPlaces()
  return view.page?.lines[middles.findIndex(middle => Math.abs(middle - y) <= size / 2)]
}

function click({ offsetX: x, offsetY: y, target }) {
  const scale = timeScale(target), time = scale.time(x), slack = 4 / scale.rate, onTraces = target === ui.traces
  const under = own => own[0] - slack <= time && time <= own[0] + (own[1] ?? 0) + slack
  if (x < MARGIN) { if (onTraces && lineAt(y) && lineAt(y).side !== "ecg") toggleBad(lineAt(y)) }
  else if (onTraces && y < rowPlaces().top) select(items().findLast(item => !!item.mark === y < STRIP && under(spanOf(item))) ?? null)
  else showMoment(time)
}

function hover({ offsetX: x, offsetY: y }) {
  const time = timeScale(ui.traces).time(x), line = lineAt(y), value = line?.values[Math.round((time - line.first) / line.step)]
  ui.traces.style.cursor = x < MARGIN ? "pointer" : edgeAt(x) ? "ew-resize" : y < STRIP ? "crosshair" : "default"
  ui.pointer.textContent = x < MARGIN ? "" : `${timeText(time, 2)} (${time.toFixed(2)} s)${isFinite(value) ? `  ${line.name} ${value.toFixed(1)} µV` : ""}`
}

for (const canvas of [ui.traces, ui.measure]) {
  let drag = null
  canvas.onpointerdown = event => {
    if (!view.info || event.button) return
    const onTraces = canvas === ui.traces && event.offsetX >= MARGIN, edge = onTraces && !event.shiftKey && edgeAt(event.offsetX)
    const marking = edge || (onTraces && (event.shiftKey || event.offsetY < STRIP))
    drag = { x: event.offsetX, start: view.start, marking, replaces: edge?.mark, anchor: edge ? edge.anchor : timeScale(canvas).time(event.offsetX) }
    canvas.setPointerCapture(event.pointerId)
  }
  canvas.onpointermove = event => {
    if (!view.info) return
    if (!drag) return canvas === ui.traces && hover(event)
    if (!(view.dragging ||= Math.abs(event.offsetX - drag.x) > 3)) return
    const scale = timeScale(canvas), time = clamp(scale.time(event.offsetX), ...view.info.extent)
    if (!drag.marking) return go(drag.start - (event.offsetX - drag.x) / scale.rate)
    drag.span = [Math.min(time, drag.anchor), Math.max(time, drag.anchor)]
    view.draft = { replaces: drag.replaces, mark: [drag.span[0], drag.span[1] - drag.span[0], drag.replaces?.[2] ?? ui.label.value, drag.replaces?.[3]] }
    redraw()
  }
  canvas.onpointerup = canvas.onpointercancel = event => {
    if (drag?.span && view.info) putMark(...drag.span, drag.replaces)
    else if (drag && view.info && !view.dragging && event.type === "pointerup") click(event)
    drag = view.dragging = null
  }
  canvas.addEventListener("wheel", event => {
    if (!view.info || event.ctrlKey) return
    event.preventDefault()
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode ? 33 : 1)
    go(view.start + pixels / 1000 * pageLength())
  }, { passive: false })
}

ui.trend.onclick = event => {
  if (!view.info) return
  const time = trendScale().time(event.offsetX), file = view.series?.findLast(own => own.offset <= time) ?? view.series?.[0]
  const start = Math.round(time - (file?.offset ?? 0) - pageLength() / 2)
  if (file === ownFile()) go(start)
  else choose([view.at[0], view.at[1], file.name], start)
}

ui.moment.onpointermove = ({ offsetX, offsetY }) => {
  const { left, top, side } = momentPlace(), rows = view.moment?.rows ?? []
  const [r, c] = [offsetY - top, offsetX - left].map(pixels => Math.floor(pixels / side * rows.length))
  ui.pointer.textContent = rows[r] && rows[c] ? `${rows[r]} with ${rows[c]}: ${view.moment.correlation[r][c].toFixed(2)}` : ""
}

function goToTyped() {
  const parts = ui.from.value.trim().split(":").map(Number), clock = view.info.clock
  if (parts.some(isNaN) || parts.length > 3) return say("Give seconds, or a time such as 14:05:30.", true)
  const seconds = 3600 * parts[0] + 60 * parts[1] + (parts[2] ?? 0)
  go(parts.length === 1 ? parts[0] : clock === null ? seconds : (seconds - clock + 86400) % 86400)
}

const here = () => go(view.start)
const ON_CHANGE = {
  length: here, low: here, high: here, notch: here, channels: here, from: goToTyped,
  gain: () => { redraw(); remember() },
  montage: () => { offerChannels(); here(); updateMoment() },
  measureName: updateMeasure, display: updateMeasure, scale: updateMeasure, fixed: updateMeasure,
  momentScale: updateMoment, trendName: updateTrend, format: () => {},
}
const ON_CLICK = {
  back: () => turn(-1), forward: () => turn(1), delete: deleteMark, undo, save, figure: saveFigure, clip: saveClip,
  accept: () => decide("accepted"), reject: () => decide("rejected"), keys: toggleHelp, help: toggleHelp,
  full: () => document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen(),
}
for (const [name, action] of Object.entries(ON_CHANGE)) ui[name].onchange = () => { ui[name].blur(); if (view.info) action() }
for (const [name, action] of Object.entries(ON_CLICK)) ui[name].onclick = () => view.info && action()
for (const select of [ui.dataset, ui.patient, ui.recording])
  select.onchange = () => { select.blur(); choose([ui.dataset.value, ui.patient.value, ui.recording.value]) }
window.onfocus = () => view.review && change(() => ({ ask: "review" }))  // another tab may have marked meanwhile
new ResizeObserver(redraw).observe(ui.traces)

let kept = {}
try { kept = JSON.parse(sessionStorage.getItem(memory)) ?? {} } catch { /* start afresh */ }
for (const [name, value] of Object.entries(kept.settings ?? {})) ui[name].dataset.wanted = value
ui.label.value = kept.settings?.label ?? "seizure"
view.undo = kept.undo ?? {}
offer(ui.gain, GAINS.map(gain => [`${gain} µV`, gain]), "")
offer(ui.display, [["Curves", "curves"], ["Heat map by channel", "channel"], ["Heat map by scale", "scale"]])
offer(ui.format, plain(["png", "pdf", "svg"]))
choose(kept.at ?? view.at, kept.start ?? 0)
