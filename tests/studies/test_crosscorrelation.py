import numpy as np
import pytest
import reference
import xarray as xr
from helpers import TEN_TWENTY, chunked, recordings_at, write_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import wbench as wb
from wbench.core.names import are_referential
from wbench.core.positions import scalp_positions
from wbench.datasets.simulate import ELECTRODES, simulate
from wbench.formats.positions import given_positions
from wbench.studies import crosscorrelation as study
from wbench.studies.crosscorrelation import figures, tables
from wbench.studies.crosscorrelation.leading import mean_with_interval


def test_the_ladder_and_the_size(rng):
    assert study.frequency_ladder().round(2).tolist() == [7.69, 7.18, 6.70, 6.25, 5.83, 5.44, 5.08]
    assert study.frequency_ladder(64, 51)[-1] == pytest.approx(2)
    peak = wb.gabor_crosscorrelation(wb.from_numpy(rng.standard_normal((20, 12_000)), 200))["max_wcc"]
    assert peak.shape == (190, 7, 30)
    np.testing.assert_allclose(np.nanpercentile(peak, [50, 95]), [0.33, 0.61], atol=0.01)


@settings(max_examples=15)
@given(
    st.integers(2, 7),
    st.integers(150, 3000),
    st.sampled_from([128, 199.7]),
    st.lists(st.floats(0.9, 45), min_size=1, max_size=12),
)
def test_equals_the_plain_loop_under_any_chunking(channels, chunk, sfreq, freqs):
    x = np.random.default_rng(chunk).standard_normal((channels, 2600))
    x[0, 1300], x[-1, 1500:2200] = np.nan, 5.0
    ds = wb.gabor_crosscorrelation(chunked(x, sfreq, (2, chunk)), freqs=freqs).compute()
    peak, lag = reference.crosscorrelation(x, sfreq, freqs)
    np.testing.assert_allclose(ds["max_wcc"], peak, atol=1e-9)
    np.testing.assert_allclose(ds["lag"], lag, atol=1e-12)
    np.testing.assert_allclose(
        ds["strength"][1],
        ds["max_wcc"].where((ds["channel_a"] == "ch2") | (ds["channel_b"] == "ch2")).mean("pair"),
    )


def test_the_transform_and_one_pair_in_full(rng):
    x = rng.standard_normal((3, 1600))
    eeg, waves = chunked(x, 200, 333), reference.gabor(x, 200, 10)
    np.testing.assert_allclose(study.gabor_transform(eeg, freqs=[10, 4]).sel(scale=1), waves, atol=1e-12)
    full = study.pair_crosscorrelation(eeg, "ch3", "ch1", freqs=[10, 4]).sel(scale=1, window=3).dropna("lag")
    np.testing.assert_allclose(full, reference.wcc(waves[2, 400:800], waves[0, 400:800], 10))
    assert float(full["lag"][-1]) == 0.05


def test_a_delay_its_sign_channel_order_and_offsets(rng):
    source = rng.standard_normal(4005)
    x = np.array([source[5:], source[:-5], rng.standard_normal(4000)])
    ds = wb.gabor_crosscorrelation(wb.from_numpy(x, 200)).isel(window=slice(1, -1)).compute()
    np.testing.assert_allclose(ds["max_wcc"][0], 1, atol=1e-12)
    np.testing.assert_allclose(ds["lag"][0], 0.025)
    other = (
        wb.gabor_crosscorrelation(wb.from_numpy(x[::-1] + [[1e5], [-40], [0]], 200))
        .isel(window=slice(1, -1))
        .compute()
    )
    np.testing.assert_allclose(other["max_wcc"][::-1], ds["max_wcc"], atol=1e-9)
    np.testing.assert_array_equal(other["lag"][::-1], -ds["lag"])


def test_the_simulated_spread_is_recovered():
    made = simulate("sim03", 1, 300)
    seizure = made.seizures[0]
    eeg = wb.from_numpy(made.samples, 256, ELECTRODES).sel(time=slice(seizure.onset + 4, seizure.onset + 16))
    lag = wb.gabor_crosscorrelation(eeg)["lag"].compute().median(["scale", "window"])
    a, b = np.triu_indices(19, 1)
    np.testing.assert_allclose(lag, seizure.delays[b] - seizure.delays[a], atol=1.5 / 256)


def test_the_chance_level_is_exceeded_5_percent_of_the_time(rng):
    eeg = wb.from_numpy(lfilter([1], [1, -0.9], rng.standard_normal((8, 200 * 600))), 200)
    peak, level = wb.gabor_crosscorrelation(eeg)["max_wcc"].compute(), study.chance_level(eeg).compute()
    assert float((peak > level).sum() / peak.count()) == pytest.approx(0.05, abs=0.008)
    assert level.equals(study.chance_level(eeg))
    assert not level.equals(study.chance_level(eeg, seed=1))
    assert study.chance_level(eeg, spans=[(10, 14)]).isnull().all()


@pytest.mark.parametrize(
    ("channels", "freqs", "cause"),
    [
        (2, [8, 100], "freqs=100 Hz is not below the Nyquist"),
        (2, [0.3], "longer than the recording"),
        (1, None, "at least 2 channels"),
        (2, [], "empty"),
    ],
)
def test_clear_errors(channels, freqs, cause):
    with pytest.raises(ValueError, match=cause):
        wb.gabor_crosscorrelation(wb.from_numpy(np.ones((channels, 2000)), 200), freqs=freqs)


def test_streamed_summaries_equal_those_of_the_whole_array(rng):
    wcc = wb.gabor_crosscorrelation(
        chunked(rng.standard_normal((4, 8000)), 200, 1300), freqs=study.frequency_ladder(20, 12)
    )
    states = xr.DataArray(
        [np.arange(20) < 7, np.arange(20) >= 7], dims=("state", "window"), coords={"state": ["a", "b"]}
    )
    summary, peak = (
        study.streamed_summary(
            wcc, states=states, chance=xr.full_like(wcc["max_wcc"][..., 0], 0.5)
        ).compute(),
        wcc["max_wcc"].compute(),
    )
    np.testing.assert_array_equal(
        summary["histogram"][:, 5], np.histogram(peak[..., 5].clip(0), 40, (0, 1))[0]
    )
    np.testing.assert_allclose(summary["mean"], peak.mean("pair"))
    late = peak[..., 7:]
    np.testing.assert_allclose(
        summary["totals"][:3, 1], [late.count("window"), late.sum("window"), (late > 0.5).sum("window")]
    )


def test_any_labelled_event_can_be_compared_and_only_links_above_chance_are_drawn(tmp_path, rng):
    x, source = 20 * rng.standard_normal((5, 200 * 80)), 80 * rng.standard_normal(6004)
    x[1, 4000:10_000] += source[4:]
    x[3, 4000:10_000] += source[:-4]
    events = [(20, 0, "AD start"), (50, 0, "AD end"), (60, 10, "seizure")]
    (recording,) = recordings_at(
        write_recording(tmp_path / "a.edf", x, labels=[f"G{k}" for k in range(1, 6)], events=events)
    )
    options = {"montage": None, "compare": "AD"}
    results = {recording: study.analyse(recording, study.chance(recording, **options), **options).compute()}
    assert results[recording]["in_state"].sum("window").values.tolist() == [15, 20]
    network = tables.network(results)
    ((state, a, b, *_, lag),) = tables.links(network).to_numpy()
    assert (state, a, b, lag) == ("AD", "G2", "G4", pytest.approx(0.02, abs=0.002))
    assert (
        network["lead"].sel(state="AD", channel="G2")
        > 0.01
        > -0.01
        > network["lead"].sel(state="AD", channel="G4")
    )
    drawn = figures.network(network, {f"G{k}": [k, k**2] for k in range(1, 6)}).traverse(specs="Contours")[0]
    assert [arc[[0, -1], :2].tolist() for arc in drawn.split(datatype="array")] == [[[2, 4], [4, 16]]]


def test_positions(tmp_path):
    x, y = scalp_positions(["Cz", "T7", "Fp2", "O1", "C4-P4"]).T
    assert (np.sign(x.round(9)).tolist(), np.sign(y.round(9)).tolist()) == (
        [0, -1, 1, -1, 1],
        [0, 0, 1, -1, -1],
    )
    assert scalp_positions(["C1", "C2", "C3"]) is None
    (tmp_path / "e.csv").write_text("Name;X;Y;Z\nG1;7,5;0;0\nG2;7,5;3;4\nG3;7,5;0;1\nG4;n/a;n/a;n/a")
    places = given_positions(["G1", "G2", "G1-G2"], tmp_path / "e.csv")
    np.testing.assert_allclose(np.linalg.norm(places - places[0], axis=1), [0, 5, 2.5])
    with pytest.raises(ValueError, match="no place for G4"):
        given_positions(["G1", "G4"], tmp_path / "e.csv")


def write_travelling(path, rng, montage=None, seconds=90):
    """A rhythm from 10 s on that starts at T8, and reaches each electrode 30 ms later for each unit of distance."""
    places = scalp_positions(TEN_TWENTY)
    delays = 0.03 * np.linalg.norm(places - places[TEN_TWENTY.index("T8")], axis=1, keepdims=True)
    t = np.arange(200 * seconds) / 200
    phase = 2 * np.pi * (6 * t + np.cumsum(rng.normal(0, 0.02, len(t))))
    x = 70 * np.sin(np.interp(t - delays, t, phase)) * np.exp(-20 * np.abs(delays)) * (t >= 10)
    eeg = wb.from_numpy(x + 15 * rng.standard_normal(x.shape), 200, TEN_TWENTY)
    eeg = montage(eeg) if montage else eeg
    events = [(10, seconds - 10, "seizure")]
    return recordings_at(write_recording(path, eeg.values, 200, list(eeg["channel"].values), events))


def test_the_source_of_a_travelling_rhythm_leads(tmp_path, rng):
    leads = study.leads(write_travelling(tmp_path / "a.edf", rng), freqs=[6])
    first = tables.leaders(leads).iloc[0]
    assert (first["state"], first["channel"], first["blocks"]) == ("seizure", "T8", 8)
    assert 5 < first["low_ms"] < first["lead_ms"] < first["high_ms"] < 35
    assert "T8 leads" in tables.describe_leads(leads)


def test_no_leader_is_named_against_an_average_reference(tmp_path, rng):
    leads = study.leads(write_travelling(tmp_path / "a.edf", rng, wb.rereference), freqs=[6])
    assert "sum to zero" in tables.describe_leads(leads)


def test_no_leader_is_named_in_noise(tmp_path, rng):
    path = write_recording(tmp_path / "a.edf", 20 * rng.standard_normal((19, 200 * 80)))
    assert "'unlabelled': no electrode" in tables.describe_leads(study.leads(recordings_at(path)))


def test_leads_are_withheld_for_pairs_in_the_table_and_the_figure(tmp_path, rng):
    (recording,) = write_travelling(tmp_path / "a.edf", rng, wb.bipolar, seconds=30)
    leads = study.leads([recording])
    assert "only bipolar pairs in a." in tables.leaders(leads)["withheld"].item()
    results = {recording: study.analyse(recording, study.chance(recording, freqs=[6]), freqs=[6]).compute()}
    for found in (leads, tables.network(results)):
        _, drawn = figures.channels(tables.courses(results), found).values()
        assert "polarity" in drawn.traverse(specs="Labels")[0]["text"].item()
        assert not drawn.traverse(specs="Scatter")
    with pytest.warns(wb.InputWarning, match="depends on their polarity"):
        tables.leaders(tables.network(results))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Fp1 F7 T7", 3),
        ("F7-CS2 T7-CS2 P7-CS2 FT9-FT10", 3),
        ("F7-A1 T7-A1 P7-A1 F8-A2 T8-A2 P8-A2", 6),
        ("P7-O1 P3-O1 T7-P7 VNS", 0),
        ("LA1-2 LA2-3 LA3-4", 0),
        ("LA-1 LA-2", 2),
    ],
)
def test_which_channels_are_referential(names, expected):
    assert are_referential(names.split()).sum() == expected


def test_intervals_cover_the_lead_although_a_blocks_peaks_agree(rng):
    counts = rng.integers(50, 400, (8, 4000)).astype(float)
    _, low, high = mean_with_interval(counts * rng.normal(3, 1, counts.shape), counts)
    assert 0.92 < ((low < 3) & (high > 3)).mean() < 0.97
    assert np.isnan(mean_with_interval(counts[:3], counts[:3])[1]).all()
