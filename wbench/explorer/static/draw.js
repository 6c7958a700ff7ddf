// The four canvases.
const MARGIN = 84, RIGHT_MARGIN = 8, STRIP = 18, TRACK = 14, AXIS = 16
const INK = { left: "#0b5cad", right: "#c0392b", "": "#222", ecg: "#1b7f4b", bad: "#c4c4c4" }
const SEIZURE = "#e69f00", OTHER = "#009e73", DETECTED = "#8e44ad", LEFT_OUT = "#666666"
const markColour = mark => isLeftOut(mark) ? LEFT_OUT : mark[3] ? SEIZURE : OTHER
const CURVES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555", "#e69f00", "#56b4e9"]
const RISING = [[20, 10, 60], [55, 80, 140], [30, 150, 140], [110, 205, 90], [255, 235, 40]]
const SIGNED = [[30, 90, 170], [247, 247, 247], [180, 30, 40]]
const short = value => String(+value.toPrecision(3))

function hatching(pen) {
  const tile = Object.assign(document.createElement("canvas"), { width: 10, height: 10 }), own = tile.getContext("2d")
  Object.assign(own, { fillStyle: "#0000000d", strokeStyle: "#00000045" }).fillRect(0, 0, 10, 10)
  own.stroke(new Path2D("M0 10 L10 0"))
  return pen.createPattern(tile, "repeat")
}

function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio, pen = canvas.getContext("2d")
  const size = [Math.round(width * ratio), Math.round(height * ratio)]
  if (!same(size, [canvas.width, canvas.height])) [canvas.width, canvas.height] = size
  pen.setTransform(ratio, 0, 0, ratio, 0, 0)
  pen.clearRect(0, 0, width, height)
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", imageSmoothingEnabled: false, lineJoin: "bevel" })
  const box = (colour, ...place) => { pen.fillStyle = colour; pen.fillRect(...place) }
  const text = (words, x, y, align = "left", colour = "#444", most = undefined) => {
    Object.assign(pen, { fillStyle: colour, textAlign: align }).fillText(words, x, y, most)
  }
  const within = draw => {
    pen.save(); pen.beginPath(); pen.rect(MARGIN, 0, width - MARGIN - RIGHT_MARGIN, height); pen.clip(); draw(); pen.restore()
  }
  return { pen, width, height, box, text, within }
}

function timeScale(canvas, start = view.start, stop = view.start + pageLength()) {
  const rate = (canvas.clientWidth - MARGIN - RIGHT_MARGIN) / (stop - start)
  return { start, stop, rate, x: time => MARGIN + (time - start) * rate, time: x => start + (x - MARGIN) / rate }
}
const trendScale = () => timeScale(ui.trend, view.info.extent[0], view.series?.at(-1).end ?? view.info.extent[1])

// Times on round readings of the clock, at least this many pixels apart.
function ticks(scale, pixels, offset = 0) {
  const step = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400].find(s => s * scale.rate >= pixels) ?? 604800
  const zero = (view.info.clock ?? 0) - offset, found = []
  for (let t = Math.ceil((scale.start + zero) / step) * step - zero; t <= scale.stop; t += step) found.push(t)
  return found
}

function curve(pen, colour, values, x, y) {
  pen.strokeStyle = colour
  pen.beginPath()
  let down = false
  for (let k = 0; k < values.length; k++) {
    const known = !isNaN(values[k])
    if (known) down ? pen.lineTo(x(k), y(values[k])) : pen.moveTo(x(k), y(values[k]))
    down = known
  }
  pen.stroke()
}

function limits(rows, trim = 0) {
  const all = new Float32Array(rows.length * (rows[0]?.length ?? 0))
  rows.forEach((row, k) => all.set(row, k * row.length))
  const known = all.filter(isFinite).sort(), skip = Math.floor(trim * known.length)
  return known.length ? [known[skip], Math.max(known[known.length - 1 - skip], known[skip] + 1e-9)] : [0, 1]
}

// Columns that share a pixel show their highest value.
function heat(rows, [low, high], colours, pixels = Infinity) {
  const count = rows[0].length, width = Math.max(Math.min(count, Math.floor(pixels)), 1), image = new ImageData(width, rows.length)
  rows.forEach((row, r) => {
    for (let c = 0; c < width; c++) {
      let value = -Infinity
      for (let k = Math.floor(c * count / width); k < Math.floor((c + 1) * count / width); k++) if (row[k] > value) value = row[k]
      if (value === -Infinity) continue
      const place = clamp((value - low) / (high - low), 0, 0.9999) * (colours.length - 1), k = Math.floor(place), at = 4 * (r * width + c)
      for (let j = 0; j < 3; j++) image.data[at + j] = colours[k][j] + (colours[k + 1][j] - colours[k][j]) * (place - k)
      image.data[at + 3] = 255
    }
  })
  const canvas = Object.assign(document.createElement("canvas"), { width, height: rows.length })
  canvas.getContext("2d").putImageData(image, 0, 0)
  return canvas
}

function rowNames(text, names, top, height, right = MARGIN - 4) {
  const every = Math.ceil(10 * names.length / height)
  names.forEach((name, k) => k % every || text(name, right, top + (k + 0.5) * height / names.length + (every > 1) * 3, "right", "#444", right))
}

function drawTrend() {
  const { pen, width, height, box, text } = surface(ui.trend), trend = view.trend
  if (!view.info) return
  const scale = trendScale(), offset = ownFile()?.offset ?? 0, top = 12, tall = height - top - 14, wide = width - MARGIN - RIGHT_MARGIN
  box("#eee", MARGIN, top, wide, tall)
  if (trend?.rows.length) {
    const { values, rows } = trend, spectral = trend.name === "Spectrogram", range = trend.range ??= limits(values, spectral ? 0.005 : 0)
    const columns = values[0].length * trend.step * scale.rate
    if (rows.length === 1) {
      curve(pen, CURVES[0], values[0], k => scale.x(trend.start + (k + 0.5) * trend.step), v => top + tall * (range[1] - v) / (range[1] - range[0]))
    } else {
      if (trend.columns !== columns) Object.assign(trend, { columns, image: heat(values, range, RISING, columns) })
      pen.drawImage(trend.image, MARGIN, top, columns, tall)
      const names = spectral ? [...new Set(rows)].map(side => `${side} 1–30 Hz`.replace("all ", "")) : rows
      rowNames(text, names, top, tall)
      if (spectral && names.length > 1) box("#fff", MARGIN, top + tall / 2 - 0.5, wide, 1)
    }
    text(spectral ? `${range.map(Math.round).join(" to ")} dB` : range.map(short).join(" to "), MARGIN - 4, 6, "right", "#777", MARGIN - 6)
  } else text(view.review ? "" : "Reading the annotations…", MARGIN + 8, top + tall / 2)
  const bar = (colour, from, [onset, duration], y) => box(colour, scale.x(from + onset) - 1, y, Math.max((duration ?? 0) * scale.rate, 2) + 1, 5)
  for (const file of view.series ?? []) {
    if (file.offset) box("#888", scale.x(file.offset), top + tall, 1, 3)
    if (file !== ownFile()) for (const mark of file.seizures) bar(SEIZURE, file.offset, mark, 0)
  }
  for (const seizures of [false, true])
    for (const mark of visibleMarks()) if (mark[3] === seizures) bar(markColour(mark), offset, mark, 0)
  for (const found of view.detections ?? []) if (decision(found) !== "rejected") bar(DETECTED, offset, found, 6)
  for (const t of ticks(scale, 80, offset)) if (scale.x(t) < width - 28) text(timeText(t - offset), scale.x(t), height - 5, "center")
  const place = [scale.x(offset + view.start) - 1, top, Math.max(pageLength() * scale.rate, 1) + 2, tall]
  for (const [colour, thickness] of [["#fff", 3], ["#d00", 1.5]]) Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).strokeRect(...place)
  pen.lineWidth = 1
}

// The height of a row, and each line's middle.
function rowPlaces() {
  const lines = view.page?.lines ?? [], top = STRIP + (view.detections ? TRACK : 0)
  let row = 0.2
  const places = lines.map((line, k) => (row += (k ? 1 : 0.5) + (k && line.space ? 0.5 : 0)))
  const size = (ui.traces.clientHeight - top - AXIS) / (row + 0.7)
  return { top, size, middles: places.map(place => top + place * size) }
}

function drawTraces(given = null) {
  const { pen, width, height, box, text, within } = surface(ui.traces)
  if (!view.info) return
  const scale = given ?? timeScale(ui.traces), { top, size, middles } = rowPlaces(), bottom = height - AXIS, lines = view.page?.lines ?? []
  const stretch = (colour, onset, duration, y, tall) => box(colour, scale.x(onset), y, Math.max((duration ?? 0) * scale.rate, 1.5), tall)
  const seen = ([onset, duration]) => onset <= scale.stop && onset + (duration ?? 0) >= scale.start
  const colourOf = line => INK[isBad(line) ? "bad" : line.side]
  box("#f6f1e4", MARGIN, 0, width - MARGIN - RIGHT_MARGIN, STRIP)
  text("drag to mark", MARGIN - 4, STRIP / 2, "right", "#777")
  if (view.detections) text("detector", MARGIN - 4, STRIP + TRACK / 2, "right", DETECTED)
  for (const t of ticks(scale, 70)) if (scale.x(t) < width - 28 && scale.x(t) > MARGIN + 20) text(timeText(t), scale.x(t), bottom + 9, "center")
  within(() => {
    for (const t of ticks(scale, 12)) box("#dcdcdc", Math.round(scale.x(t)), top, 1, bottom - top)
    for (let k = 0, gaps = view.info.gaps; k < gaps.length; k += 2) stretch("#0001", gaps[k], gaps[k + 1] - gaps[k], top, bottom - top)
    for (const mark of [...visibleMarks().filter(own => !same(own, view.draft?.replaces)), ...(view.draft ? [view.draft.mark] : [])].filter(seen)) {
      const colour = markColour(mark), chosen = same(view.selected?.mark, mark)
      stretch(colour === LEFT_OUT ? hatching(pen) : `${colour}20`, mark[0], mark[1], top, bottom - top)
      stretch(colour + (chosen ? "cc" : "66"), mark[0], mark[1], 0, STRIP)
      for (const edge of [mark[0], mark[0] + (mark[1] ?? 0)]) box(colour, scale.x(edge) - 1, 0, chosen ? 2.5 : 1.5, bottom)
      const besideSeizure = mark[2] === "exclude" && visibleMarks().some(own => own[3] && own[0] === mark[0])
      const name = mark[3] && colour === LEFT_OUT ? `${mark[2]} (excluded)` : mark[2]
      if (!besideSeizure) text(name, Math.max(scale.x(mark[0]), MARGIN) + 4, STRIP / 2, "left", "#000")
    }
    for (const found of (view.detections ?? []).filter(seen)) {
      stretch(DETECTED + (same(view.selected?.detection, found) ? "99" : decision(found) ? "22" : "55"), found[0], found[1], STRIP + 1, TRACK - 2)
      text(`model-labelled, ${decision(found) ?? "undecided"}`, Math.max(scale.x(found[0]), MARGIN) + 4, STRIP + TRACK / 2, "left", "#000")
    }
    pen.beginPath()
    pen.rect(0, top, width, bottom - top)
    pen.clip()
    lines.forEach((line, r) => {
      const gain = line.side === "ecg" ? line.range / 1.2 || 1 : +ui.gain.value
      curve(pen, colourOf(line), line.values, k => scale.x(line.first + k * line.step), v => middles[r] + (v - line.centre) * size / gain)
    })
    if (view.cursor !== null) box("#000", scale.x(view.cursor), top, 1, bottom - top)
  })
  const every = Math.ceil(9 / size)
  lines.forEach((line, r) => r % every || text(line.name + (isBad(line) ? " ✕" : ""), MARGIN - 4, middles[r], "right", isBad(line) ? "#999" : colourOf(line), MARGIN - 6))
  text("negative up", MARGIN - 4, bottom + 9, "right", "#777")
}

function drawMeasure() {
  const { pen, width, height, box, text, within } = surface(ui.measure), shown = view.measure
  if (!view.info || !shown?.times.length) return
  const scale = timeScale(ui.measure), { times, values, rows } = shown, range = limits(values), tall = height - 16
  if (ui.display.value === "curves") {
    const y = value => 14 + tall * (range[1] - value) / (range[1] - range[0])
    within(() => {
      for (const t of ticks(scale, 12)) box("#e6e6e6", Math.round(scale.x(t)), 14, 1, tall)
      values.forEach((row, r) => curve(pen, CURVES[r % CURVES.length], row, k => scale.x(times[k]), y))
    })
    rows.forEach((name, r) => text(name, MARGIN + r * Math.min(110, (width - MARGIN) / rows.length), 6, "left", CURVES[r % CURVES.length]))
    text(short(range[1]), MARGIN - 4, 17, "right")
    text(short(range[0]), MARGIN - 4, height - 7, "right")
  } else {
    const step = times.length > 1 ? times[1] - times[0] : 1, wide = times.length * step * scale.rate
    within(() => pen.drawImage(heat(values, range, RISING, wide), scale.x(times[0] - step / 2), 14, wide, tall))
    rowNames(text, rows, 14, tall)
    text(`dark ${short(range[0])} to yellow ${short(range[1])}`, MARGIN, 6)
  }
  if (view.cursor !== null) within(() => box("#000", scale.x(view.cursor), 14, 1, tall))
}

function momentPlace() {
  return { left: 50, top: 14, side: Math.min(ui.moment.clientWidth - 96, ui.moment.clientHeight - 70) }
}

function drawMoment() {
  const { pen, width, height, box, text } = surface(ui.moment), moment = view.moment
  if (!moment) return
  const { left, top, side } = momentPlace(), count = moment.rows.length, eigenvalues = moment.eigenvalue[0], loading = moment.loading[0]
  text("Correlation, blue −1 to red 1", 6, 6, "left", "#444", width - 84)
  text("Eigenvector", width - 4, 6, "right")
  pen.drawImage(heat(moment.correlation, [-1, 1], SIGNED), left, top, side, side)
  rowNames(text, moment.rows, top, side, left - 3)
  const [low, high] = limits([loading]), room = width - left - side - 10, unit = room / (Math.max(high, 0) - Math.min(low, 0))
  loading.forEach((value, k) => box("#555", left + side + 5 - Math.min(low, 0) * unit, top + k * side / count, value * unit, 0.8 * side / count))
  const largest = limits([eigenvalues])[1], tall = height - top - side - 10
  eigenvalues.forEach((value, k) => box(CURVES[0], left + k * side / count, height - 2, 0.8 * side / count, -tall * value / largest))
  text(`Eigenvalues, largest ${short(largest)}`, width - 4, top + side + 14, "right")
}

let drawing = false
function redraw() {
  if (drawing) return
  drawing = true
  requestAnimationFrame(() => { drawing = false; drawTrend(); drawTraces(); drawMeasure(); drawMoment() })
}
