// Marks, detections and bad channels. A mark is [onset, duration, label, isSeizure], and the server keeps them.
const MOST_LISTED = 400
const visibleMarks = () => (view.review?.marks ?? []).filter(mark => mark[2] !== "bckg")
const decisionKey = found => `detection ${found[0]} ${found[1]}`
const decision = found => view.review?.flags[decisionKey(found)]
const isBad = row => [row.name, ...row.ends].some(name => view.review?.flags[`bad ${name}`])
const leavesOut = mark => /^(bad.*|artefact|artifact|exclude)$/is.test(mark[2].trim())
const OPEN_SECONDS = 30  // that a seizure with no end lasts
const spanOf = item => item.mark ?? item.detection
const items = () => [...visibleMarks().map(mark => ({ mark })), ...(view.detections ?? []).map(detection => ({ detection }))]
  .sort((a, b) => spanOf(a)[0] - spanOf(b)[0])
const undoStack = () => view.undo[JSON.stringify(view.at)] ??= []

// As the analyses decide it: marks cover the seizure, but for a tenth and at most a second.
function isExcluded(seizure) {
  const [first, last] = view.info?.extent ?? [0, 0]
  const start = Math.max(seizure[0], first), stop = Math.min(seizure[0] + (seizure[1] || OPEN_SECONDS), last)
  let reached = start, covered = 0
  for (const [onset, duration] of visibleMarks().filter(leavesOut)) {
    const end = Math.min(onset + (duration ?? 0), stop)
    covered += Math.max(end - Math.max(onset, reached), 0)
    reached = Math.max(reached, end)
  }
  return covered > 0 && stop - start - covered <= Math.min((stop - start) / 10, 1)
}
const isLeftOut = mark => mark[3] ? isExcluded(mark) : leavesOut(mark)

function listEvents() {
  const all = items(), review = view.review
  if (!all.some(item => same(item, view.selected))) view.selected = null
  const near = all.findLastIndex(item => spanOf(item)[0] <= view.start), first = clamp(near - MOST_LISTED / 2, 0, Math.max(all.length - MOST_LISTED, 0))
  ui.events.replaceChildren(...all.slice(first, first + MOST_LISTED).map(item => {
    const [onset, duration, label, seizure] = spanOf(item), row = document.createElement("div")
    const what = item.mark ? label : `model-labelled, ${decision(item.detection) ?? "undecided"}`
    row.textContent = `${timeText(onset)} ${what}${duration ? `, ${+duration.toFixed(1)} s` : ""}`
    Object.assign(row, { role: "option", className: item.detection ? "detection" : seizure ? "seizure" : "", onclick: () => jump(item) })
    if (item.mark && isLeftOut(item.mark)) {
      row.className = "excluded"
      row.textContent += seizure ? " (excluded)" : " (left out)"
    }
    row.ariaSelected = same(item, view.selected)
    return row
  }))
  if (!all.length) ui.events.textContent = !review ? "" : review.marks.length ? " Seizure-free" : " Unlabelled"
  const chosen = ui.events.querySelector("[aria-selected=true]")
  if (chosen) ui.events.scrollTop = chosen.offsetTop - ui.events.offsetTop - ui.events.clientHeight / 2
  ui.labels.replaceChildren(...[...new Set(["seizure", "spike", "artefact", ...visibleMarks().map(mark => mark[2])])].slice(0, 30).map(label => new Option(label)))
  const bad = Object.keys(review?.flags ?? {}).filter(key => key.startsWith("bad ")).map(key => key.slice(4))
  ui.notes.textContent = [
    review?.warning, all.length > MOST_LISTED && `Listed: the nearest ${MOST_LISTED} of ${all.length} events.`,
    bad.length && `Bad channels: ${bad.join(", ")}. Once saved, analyses leave them out.`,
    ...(view.info?.notes ?? []),
  ].filter(Boolean).join("\n")
  ui.deciding.hidden = !view.detections
  ui.save.disabled = !review
  ui.save.className = review?.unsaved ? "unsaved" : ""
  ui.save.textContent = !review || review.only_flags || review.marks.some(mark => mark[3]) ? "Save" : "Save as seizure-free"
  redraw()
}

function select(item) {
  view.selected = item
  listEvents()
}

function jump(item) {
  go(spanOf(item)[0] - pageLength() / 5)
  view.jumped = view.start
  select(item)
}

// After this file's events come the seizures of the files that follow it.
async function nextEvent(direction, wanted = () => true) {
  const all = items(), from = view.jumped === view.start ? all.findIndex(item => same(item, view.selected)) : -1
  const here = view.start + (view.start > view.info.extent[0] ? pageLength() / 5 : -Infinity)
  const ahead = all.filter((item, k) => wanted(item) && (from < 0 ? spanOf(item)[0] - here : k - from) * direction > 0)
  const end = direction > 0 ? 0 : -1
  if (ahead.length) return jump(ahead.at(end))
  const starts = file => file.seizures.filter(mark => mark[0] >= 0 && wanted({ mark }))
  const file = (view.series ?? []).filter(own => (own.offset - ownFile().offset) * direction > 0 && starts(own).length).at(end)
  if (!file) return say(`There is no ${direction > 0 ? "later" : "earlier"} one here.`)
  const mark = starts(file).at(end)
  await choose([view.at[0], view.at[1], file.name], mark[0] - pageLength() / 5)
  view.jumped = view.start
  select({ mark })
}

// Changes go one after another, each built when its turn comes, and always for the recording that was in view.
let changes = Promise.resolve()
function change(build, after = () => {}) {
  if (!view.review) { view.draft = null; return say("The annotations have not been read yet, so nothing was changed.", true) }
  const at = view.at, undone = undoStack()
  changes = changes.then(async () => {
    const request = build(undone)
    if (!request) return
    const { result, error } = await call({ ask: "edit", at, ...request })
    if (result?.undo && !request.undoing) undone.push(result.undo)
    if (request.ask !== "review") say(error ? `Not done: ${error}` : result.warning || result.message || (result.review.unsaved ? "There are unsaved changes." : ""), !!(error || result.warning))
    const review = result?.review ?? (await call({ ask: "review", at })).result?.review
    if (at !== view.at || !view.info) return
    const flagsBefore = Object.keys(view.review.flags).filter(key => key.startsWith("bad "))
    view.review = review ?? view.review
    if (!view.dragging) view.draft = null
    if (result) after(result)
    listEvents()
    remember()
    if (!same(flagsBefore, Object.keys(view.review.flags).filter(key => key.startsWith("bad ")))) { go(view.start); updateMoment() }
  }).catch(error => say(String(error), true))
}

const selectAdded = ({ undo }) => { if (undo.remove.length) view.selected = { mark: undo.remove.find(mark => mark[2] === ui.label.value) ?? undo.remove[0] } }

// Without a verdict in fourth place, the label decides whether it is a seizure.
function putMark(onset, end, replaces = null, label = replaces?.[2] ?? ui.label.value) {
  const mark = [+onset.toFixed(3), +(end - onset).toFixed(3) || null, label, replaces?.[3] || null]
  change(() => ({ remove: replaces ? [replaces] : [], add: [mark] }), selectAdded)
}

function relabel() {
  const label = ui.label.value
  if (view.review) change(() => {
    const mark = view.selected?.mark
    return mark && mark[2] !== label && { remove: [mark], add: [[mark[0], mark[1], label, null]] }
  }, selectAdded)
}

function markByKey(label, key) {
  const inView = view.cursor !== null && view.cursor >= view.start && view.cursor <= view.start + pageLength()
  const time = inView ? view.cursor : view.start + pageLength() / 2, first = view.opening
  view.opening = first === null ? time : null
  if (first !== null) return putMark(Math.min(first, time), Math.max(first, time), null, label)
  view.draft = { mark: [time, 0, label, false] }
  say(`Go to its end and press ${key} again. Escape cancels.`)
  select(null)
}

// The seizure's own mark stays, with another over it. A second press takes that one away.
const toggleExcluded = () => change(() => {
  const seizure = view.selected?.mark
  if (!seizure?.[3]) return say("Choose a seizure first. Shift N goes to the next.")
  const duration = seizure[1] || OPEN_SECONDS
  const over = visibleMarks().filter(mark => mark[2] === "exclude" && mark[0] < seizure[0] + duration && mark[0] + mark[1] > seizure[0])
  return over.length && isExcluded(seizure) ? { remove: over } : { add: [[seizure[0], duration, "exclude", false]] }
})

const deleteMark = () => change(() => view.selected?.mark ? { remove: [view.selected.mark] } : say("Choose a mark first."))
const undo = () => change(undone => undone.length ? { ...undone.pop(), undoing: true } : say("There is nothing to undo."))
const save = () => { const file = ui.file.value; change(() => ({ ask: "save", file })) }

function toggleBad(row) {
  change(() => {
    const marked = [row.name, ...row.ends].filter(name => view.review.flags[`bad ${name}`])
    return { flags: Object.fromEntries(marked.length ? marked.map(name => [`bad ${name}`, null]) : [[`bad ${row.name}`, true]]) }
  })
}

// Accepting adds a seizure, unless one is marked there already. Rejecting takes back only what accepting added.
function decide(verdict) {
  const inView = own => own[0] <= view.start + pageLength() && own[0] + (own[1] ?? 0) >= view.start
  const found = [view.selected?.detection, ...(view.detections ?? [])].find(own => own && inView(own))
  if (!found) return say("No detection is in view. D goes to the next.")
  const mark = [found[0], found[1], "seizure (accepted detection)", true]
  change(() => {
    const marks = view.review.marks, flags = { [decisionKey(found)]: verdict }
    if (verdict === "rejected") return { flags, remove: marks.filter(own => same(own, mark)) }
    const known = marks.some(own => own[3] && own[0] <= found[0] + (found[1] ?? 0) && own[0] + (own[1] ?? 0) >= found[0])
    return { flags, add: known ? [] : [mark] }
  })
}

async function download(request) {
  say("")
  const file = await ask("export", { ...pageRequest(), ...request })
  if (!file) return
  const link = Object.assign(document.createElement("a"), { download: file.name, href: URL.createObjectURL(new Blob([bytes(file.content)])) })
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
  say(`${file.name} is in your browser's downloads.`)
}

const saveFigure = () => download({ kind: ui.format.value })

function saveClip() {
  const [onset, duration] = view.selected ? spanOf(view.selected) : []
  if (duration) download({ kind: "edf", start: Math.max(onset, view.info.extent[0]), stop: onset + duration })
  else say("Mark a span, or choose one in the list, to save it as a clip.", true)
}
