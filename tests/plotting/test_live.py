"""Figures in JupyterLab, in a fresh kernel and with no network."""

import os

import numpy as np
import pytest
from browser import CHROMIUM, LAB, open_page, serving
from helpers import TEN_TWENTY, WBENCH, write_notebook, write_recording

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; set WBENCH_CHROMIUM to one")
CELLS = [
    """import wbench as wb
cohort = wb.open_cohort("data")
results = {r: wb.band_power(r.clean, bands=[(4, 8), (8, 13)], decibels=True) for r in cohort.recordings}
wb.plot_periods(wb.by_period(results).mean("channel"))""",
    """means = {r: wb.map_windows(lambda x: x.mean(), r.clean, window=0.02, dims=()) for r in cohort["anna"]}
wb.start_run("mine", data="data").figure("course", wb.plot_over_time(means))""",
]
PLOTS = "[...Bokeh.index.all_views()].filter(view => view.model.type == 'Figure')"
LINE = f"{PLOTS}[1].model.renderers.find(each => each.glyph.type == 'Line').data_source.get_length()"


def test_a_figure_shows_at_once_with_tooltips_and_zooms_into_detail(tmp_path, rng):
    for patient, amplitude in (("anna", 20), ("bert", 60)):
        x = rng.normal(0, amplitude, (19, 100 * 100))
        write_recording(tmp_path / f"data/{patient}/a.edf", x, 100, TEN_TWENTY, [(40, 20, "seizure")])
    notebook = write_notebook(tmp_path / "look.ipynb", *CELLS)
    kernel = '"metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}, "wbench"'
    notebook.write_text(notebook.read_text().replace('"metadata": {"wbench"', kernel))
    private = {
        name: str(tmp_path / name)
        for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    }

    with (
        serving([*WBENCH, *LAB], cwd=tmp_path, env=os.environ | private) as address,
        open_page() as (page, problems),
    ):
        page.set_viewport_size({"width": 1366, "height": 1500})
        page.goto(address.replace("/lab?", "/lab/tree/look.ipynb?"))
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        page.wait_for_function(
            f"window.Bokeh?.index && {PLOTS}.length == 2 && {PLOTS}.every(view => view.has_finished())"
        )

        x, y, value = page.evaluate(
            f"""() => {{
            const view = {PLOTS}[0], box = view.canvas_view.el.getBoundingClientRect()
            const {{ x, y }} = view.model.renderers.find(each => each.name == 'seizure').data_source.data
            return [box.left + view.frame.x_scale.compute(x[3]), box.top + view.frame.y_scale.compute(y[3]), y[3]]
            }}"""
        )
        page.mouse.move(x - 1, y)
        page.mouse.move(x, y)
        tooltip = page.locator(".bk-tooltip-content:visible").first.inner_text()
        for expected in (
            "seizure",
            "Frequency (Hz)",
            "8–13",
            "Band power (dB re 1 µV²)",
            f"{value:.1f}"[:3],
            "bert",
        ):
            assert expected in tooltip
        assert "x:" not in tooltip

        assert page.evaluate(LINE) == 300
        page.evaluate(f"() => {{ {PLOTS}[1].model.x_range.setv({{start: 10, end: 12}}) }}")
        page.evaluate(f"() => {{ {PLOTS}[1].trigger_ranges_update_event() }}")
        page.wait_for_function(f"{LINE} == 100")
        limits = page.evaluate(f"[{PLOTS}[1].model.x_range.start, {PLOTS}[1].model.x_range.end]")
        np.testing.assert_allclose(limits, [10, 12])
        assert not problems
