// What is in view, and fetching it. Users' text only ever goes into textContent or onto a canvas.
const ui = Object.fromEntries([...document.querySelectorAll("[id]")].map(element => [element.id, element]))
const GAINS = [1, 2, 5, 10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 2000, 5000, 10000]
const LENGTHS = [1, 2, 5, 10, 15, 20, 30, 60, 300, 1800, 7200]
const REMEMBERED = ["length", "montage", "gain", "low", "high", "notch", "measureName", "display", "label"]
const ROWS_A_PAGE = 24
const tab = Math.random().toString(36).slice(2), memory = `wbench ${window.frameElement?.viewer ?? ""}`
const send = window.frameElement?.send ?? (body => fetch(`/${location.search}`, { method: "POST", body }).then(reply => reply.text()))

// `page`, `trend`, `measure` and `moment` are the latest answers. `review` is null until the annotations are read.
const view = { at: ["", "", ""], start: 0, undo: {}, info: null, review: null, cursor: null, selected: null }
const tickets = {}
const clamp = (value, low, high) => Math.max(low, Math.min(value, high))
const pause = ms => new Promise(resolve => setTimeout(resolve, ms))
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b)
const pageLength = () => Math.min(+ui.length.value, view.info.extent[1] - view.info.extent[0])
const bytes = text => {
  const raw = atob(text), out = new Uint8Array(raw.length)
  for (let k = 0; k < raw.length; k++) out[k] = raw.charCodeAt(k)
  return out
}

function say(text, problem = false) {
  ui.status.textContent = ui.status.title = text
  ui.status.className = problem ? "problem" : ""
}

function unpack(_, value) {
  if (typeof value?.float32 !== "string") return value
  const all = new Float32Array(bytes(value.float32).buffer), [rows, columns] = value.shape
  return Array.from({ length: rows }, (_, k) => all.subarray(k * columns, (k + 1) * columns))
}

const WAITING = "Waiting for the kernel. If it is not busy, run the cell again; unsaved marks are kept."
async function call(request) {
  const timer = setTimeout(() => window.frameElement && say(WAITING), 5000)
  try {
    return JSON.parse(await send(JSON.stringify({ tab, at: view.at, ...request })), unpack)
  } catch {
    return { error: "The viewer's server does not answer. If it was started again, open the address that it printed. Marks made before now are kept." }
  } finally {
    clearTimeout(timer)
    if (ui.status.textContent === WAITING) say("")
  }
}

// Asks until the work is done. Gives null if it failed, or if a newer request of its kind took over.
async function ask(kind, request, meanwhile = null) {
  const ticket = tickets[kind] = Math.random(), began = Date.now(), working = `Working on the ${kind}… `
  while (tickets[kind] === ticket) {
    const reply = await call({ ask: kind, ticket, ...request })
    if (ui.status.textContent.startsWith(working)) say("")
    if (tickets[kind] !== ticket) break
    if (reply.error) { say(reply.error, true); break }
    if (reply.progress === undefined) return reply.result
    if (meanwhile) meanwhile(reply)
    else if (Date.now() - began > 500 && !ui.status.textContent) say(`${working}${Math.round(100 * reply.progress)}%`)
    await pause(meanwhile ? 500 : 60)
  }
  return null
}

// `options` are [text, value]. The choice stays if it is still offered.
function offer(select, options, otherwise = options[0]?.[1]) {
  const before = select.value || select.dataset.wanted
  select.replaceChildren(...options.map(([text, value]) => new Option(text, value)))
  select.value = options.some(([, value]) => String(value) === before) ? before : otherwise
}
const plain = names => names.map(name => [name, name])

function timeText(seconds, digits = 0) {
  const clock = view.info.clock, total = +(clock === null ? Math.abs(seconds) : (clock + seconds + 864000) % 86400).toFixed(digits)
  const two = value => String(Math.floor(value)).padStart(2, "0")
  const rest = (total % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0")
  return `${clock === null ? seconds < 0 ? "-" : "+" : ""}${two(total / 3600)}:${two(total / 60 % 60)}:${rest}`
}

function offerChannels() {
  const rows = view.info.montages[ui.montage.value], pages = Math.ceil(rows.length / ROWS_A_PAGE)
  const size = Math.ceil(rows.length / pages), all = [[`All ${rows.length} channels`, "all"]]
  const paged = Array.from({ length: pages }, (_, k) => [k * size, Math.min((k + 1) * size, rows.length)])
    .map(([a, b]) => [`Channels ${a + 1}–${b} of ${rows.length}`, `page ${a} ${b}`])
  const groups = [...new Set(rows.map(row => row.group))].map(name => [name, `group ${name}`])
  ui.channels.replaceChildren()
  offer(ui.channels, [...(rows.length > 32 ? [...paged, ...all] : all), ...(groups.length > 1 ? groups : [])])
}

function shownRows() {
  const rows = view.info.montages[ui.montage.value], choice = ui.channels.value
  if (choice.startsWith("page ")) return rows.slice(...choice.split(" ").slice(1).map(Number))
  return choice === "all" ? rows : rows.filter(row => `group ${row.group}` === choice)
}

const span = () => ({ montage: ui.montage.value, start: view.start, stop: view.start + pageLength() })
const pageRequest = () => ({
  ...span(), rows: shownRows().map(row => row.name), filters: [ui.low, ui.high, ui.notch].map(own => +own.value || null),
})

function remember() {
  const settings = Object.fromEntries(REMEMBERED.map(name => [name, ui[name].value]))
  try {
    sessionStorage.setItem(memory, JSON.stringify({ at: view.at, start: view.start, undo: view.undo, settings }))
  } catch { /* only the place in the recording is lost */ }
}

function centreAndSpread(values) {
  const known = values.filter((value, k) => k % 3 === 0 && !isNaN(value)).sort(), at = share => known[Math.floor(share * known.length)] ?? 0
  return { centre: at(0.5), spread: at(0.9) - at(0.1), range: at(0.998) - at(0.002) }
}

// The page that probably comes next is fetched while this one is being read.
let ahead = null, aheadTimer
const pageKey = request => JSON.stringify([view.at, request, view.review?.flags ?? "unread"])
function fetchAhead(direction) {
  if (!view.info || fetching || pageLength() > 60) return
  const start = +(view.start + direction * pageLength()).toFixed(6), request = { ...pageRequest(), start, stop: start + pageLength() }
  if (start < view.info.extent[0] || request.stop > view.info.extent[1] || ahead?.key === pageKey(request)) return
  ahead = { key: pageKey(request), reply: call({ ask: "traces", tab: `${tab} ahead`, ticket: Math.random(), ...request }) }
}

// One request at a time, always for the latest view, so that a held key or the wheel never queues pages.
let fetching = false, stale = false, measureTimer
async function updateTraces() {
  stale = true
  if (fetching) return void (view.slow && (tickets.traces = null))
  fetching = true
  clearTimeout(aheadTimer)
  const pages = (view.start - view.page?.start) / pageLength(), turning = Math.abs(Math.abs(pages) - 1) < 1e-4
  while (stale && view.info) {
    stale = view.slow = false
    const request = pageRequest(), rows = shownRows(), at = view.at, timer = setTimeout(() => { view.slow = true; redraw() }, 400)
    const parts = (ahead?.key === pageKey(request) && (await ahead.reply).result) || await ask("traces", request)
    clearTimeout(timer)
    if (at !== view.at || !view.info) continue
    if (!parts) { if (!stale) view.page = null; redraw(); continue }
    const line = (row, part, k) => ({ ...row, ...part, values: part.values[k], ...centreAndSpread(part.values[k]) })
    const lines = rows.map((row, k) => line(row, parts[0], k))
    if (parts[1]) lines.push(line({ name: view.info.ecg ?? "ECG", ends: [], side: "ecg", space: true }, parts[1], 0))
    if (!ui.gain.value) {
      const typical = lines.map(own => own.spread).sort((a, b) => a - b)[lines.length >> 1] || 30
      ui.gain.value = GAINS.find(gain => gain > 1.6 * typical) ?? GAINS.at(-1)
    }
    view.page = { ...request, lines }
    if (!stale || Math.abs(view.start - request.start) < pageLength()) drawTraces()
    else drawTraces(timeScale(ui.traces, request.start, request.stop))  // a held key shows each page that it passes
  }
  fetching = false
  aheadTimer = setTimeout(fetchAhead, turning ? 0 : 250, turning ? Math.sign(pages) : 1)
}

async function updateMeasure() {
  const byChannel = ui.display.value === "channel", chosen = ui.measureName.value, [first, last] = view.info.extent
  const name = chosen === "eigenvalue" && byChannel ? "loading" : chosen  // an eigenvalue belongs to no channel
  ui.measure.hidden = ui.display.hidden = chosen === "none"
  ui.scale.hidden = !byChannel || chosen === "none"
  ui.fixedLabel.hidden = !(view.features.includes(name) && last - first > 30 && last - first <= 900)
  view.measure = tickets.measure = null
  ui.about.textContent = ""
  if (chosen === "none") return
  offer(ui.scale, view.scales[name].map((text, k) => [text, k]), 2)
  const request = { ...span(), name, scale: byChannel ? +ui.scale.value : null, fixed: ui.fixed.checked }
  drawMeasure()
  const found = await ask("measure", request)
  if (!found) return
  view.measure = { ...request, ...found }
  const notes = [name === chosen ? "" : "Leading eigenvector", byChannel || name === "eigenvalue" ? "" : "Mean over channels"]
  if (name === "RP" && (ui.fixedLabel.hidden || !request.fixed)) notes.push("Its memory starts at most 30 min back")
  if (found.values.every(row => row.every(isNaN))) notes.push("Undefined here: in a gap, before the background exists, or without the channels it needs")
  ui.about.textContent = ui.about.title = notes.filter(Boolean).join(". ")
  drawMeasure()
}

async function updateMoment() {
  if (view.cursor === null) return
  const found = await ask("moment", { ...span(), time: view.cursor, scale: +ui.momentScale.value })
  if (!found) return
  view.moment = found.eigenvalue[0].every(isNaN) ? null : found
  ui.momentTitle.textContent = `${timeText(found.time, 1)} ${view.moment ? "± 2.5 s" : "in a gap"}`
  drawMoment()
}

async function updateTrend() {
  const show = ({ result, progress }) => {
    view.trend = { ...result, name: ui.trendName.value, done: progress === undefined }
    ui.filling.hidden = view.trend.done
    ui.filling.value = progress ?? 1
    drawTrend()
  }
  view.trend = null
  drawTrend()
  const name = ui.trendName.value, result = await ask("trend", { name }, show)
  if (result) show({ result })
  else if (name === ui.trendName.value) ui.filling.hidden = true
  if (result?.problems.length) say(result.problems.join(" "), true)
}

function go(start) {
  if (!view.info) return
  const [first, last] = view.info.extent
  view.start = +clamp(start, first, last - pageLength()).toFixed(6)
  ui.from.value = +view.start.toFixed(2)
  updateTraces()
  tickets.measure = null
  clearTimeout(measureTimer)
  measureTimer = setTimeout(() => view.info && updateMeasure(), 300)  // not while pages are being turned
  const turned = view.page && Math.abs(view.start - view.page.start) > 0.99 * pageLength()
  if (turned) { drawTrend(); drawMeasure() } else redraw()  // the old traces stay until the new come, or they would blink
  remember()
}

const ownFile = () => view.series?.find(file => file.name === view.at[2]) ?? view.series?.[0]

// Past the end of a file lies the next of its series.
function turn(direction) {
  const [first, last] = view.info.extent, next = view.series?.[view.series.indexOf(ownFile()) + direction]
  const atEdge = direction > 0 ? view.start + pageLength() >= last - 1e-5 : view.start <= first + 1e-5
  if (atEdge && next) choose([view.at[0], view.at[1], next.name], direction > 0 ? 0 : Infinity)
  else go(view.start + direction * pageLength())
}

async function choose(at, start = 0) {
  for (const kind in tickets) tickets[kind] = null
  Object.assign(view, { info: null, review: null, page: null, measure: null, moment: null, cursor: null, selected: null, detections: null, opening: null })
  say("")
  const chosen = await ask("choose", { at })
  if (!chosen) return
  if (!same(chosen.at.slice(0, 2), view.at.slice(0, 2)) || !view.series?.some(file => file.name === chosen.at[2])) {
    if (view.series && !same(chosen.at.slice(0, 2), view.at.slice(0, 2))) ui.gain.value = ""
    view.series = view.trend = null
  }
  Object.assign(view, { at: chosen.at, info: chosen.info ?? null, scales: chosen.scales, features: chosen.features })
  for (const [k, select] of [ui.dataset, ui.patient, ui.recording].entries()) {
    offer(select, plain(chosen.options[k]))
    select.value = view.at[k]
    select.hidden = chosen.options[k].length < 2
  }
  ui.heading.textContent = chosen.problem ?? view.info.heading
  ui.momentTitle.textContent = "Click the traces for that moment."
  listEvents()
  redraw()
  if (chosen.problem) return say(chosen.problem, true)
  offer(ui.length, LENGTHS.map(s => [s < 60 ? `${s} s` : s < 3600 ? `${s / 60} min` : `${s / 3600} h`, s]), 10)
  offer(ui.montage, plain(Object.keys(view.info.montages)))
  for (const [select, text, freqs] of [[ui.low, "High-pass", [0.1, 0.5, 1, 2, 5]], [ui.high, "Low-pass", [15, 30, 40, 70, 100]], [ui.notch, "Notch", [50, 60]]])
    offer(select, [[`${text} off`, 0], ...freqs.filter(f => f < view.info.sfreq / 2).map(f => [`${text} ${f} Hz`, f])])
  offer(ui.measureName, [...Object.entries(chosen.measures), ["No measure", "none"]])
  offer(ui.momentScale, view.scales.energy.map((text, k) => [text, k]), 2)
  offerChannels()
  go(start)
  clearTimeout(measureTimer)
  const shown = view.at
  for (let waited = 0; fetching && waited < 200; waited++) await pause(10)  // the traces come first
  const loaded = shown === view.at && view.info && await ask("annotations", {})
  if (!loaded) return
  const { target, trends, ...rest } = loaded
  Object.assign(view, rest)
  ui.heading.textContent = view.info.heading
  ui.file.value = target.split(/[\\/]/).at(-1)
  ui.file.title = target
  offer(ui.trendName, plain(trends))
  listEvents()
  go(view.start)
  if (!(view.trend?.done && view.trend.name === ui.trendName.value)) updateTrend()
}
