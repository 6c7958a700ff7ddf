"""Which channels are scalp electrodes, contacts or neither, and what montages and studies make of that."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import TEN_TWENTY, catalogued, counts, heard, write_edf, write_table
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb
from wbench.core.kinds import identify
from wbench.core.names import SCALP
from wbench.preprocess.channel_choice import apply_montage

OLD_NAMES = [{"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}.get(name, name) for name in TEN_TWENTY]


def shaft(form, last=8, first=1):
    return [form % k for k in range(first, last + 1)]


def signal(labels):
    return wb.from_numpy(np.random.default_rng(0).standard_normal((len(labels), 8)), 4, labels)


def names(eeg, kind=None):
    return [
        name
        for name, own in zip(eeg["channel"].values, eeg["kind"].values, strict=True)
        if kind in (None, own)
    ]


@given(
    st.lists(
        st.sampled_from(["T", "P", "C", "F", "FP", "O", "X", "Z", "LOC", "HR", "A'", "T1a"]),
        unique=True,
        min_size=1,
    ),
    st.sampled_from(["%d", "-%d", " %02d", "_%d", "%02d"]),
    st.sampled_from(["{}", "EEG {}-Ref", "{}-G2"]),
    st.integers(5, 12),
    st.sampled_from([[], ["Cz"], ["Fz", "Cz"], ["FZ", "CZ", "PZ"]]),
)
def test_no_contact_is_renamed_or_lost_and_no_pair_crosses_shafts(
    tmp_path_factory, shafts, number, form, size, leads
):
    contacts = [shaft(name + number, size) for name in ["LA", *shafts]]
    labels = [form.format(name) for own in contacts for name in own] + leads + ["ECG1", "ECG2"]
    x = counts(len(labels), 8)
    eeg = wb.open_eeg(write_edf(tmp_path_factory.mktemp("seeg") / "a.edf", x, labels, records=2))
    kept = [name + "-G2" * form.endswith("G2") for own in contacts for name in own]
    assert (names(eeg, "contact"), len(names(eeg, "scalp"))) == (kept, len(leads))
    assert names(heard(apply_montage, eeg, "longitudinal")[0]) == kept
    pairs, said = heard(wb.bipolar, eeg, "neighbours")
    assert names(pairs) == [f"{a}-{b}" for own in contacts for a, b in pairwise(own)]
    expected = -np.diff(x[: len(kept)].reshape(-1, size, 8), axis=1).reshape(-1, 8) / 10
    np.testing.assert_allclose(pairs, expected, atol=1e-9)
    assert ("Cz" in said) == bool(leads)
    assert names(wb.bipolar(pairs, "neighbours")) == names(pairs)


TEN_TEN = [f"{row}{k}" for row in ("F", "FC", "C", "CP", "P") for k in (5, 3, 1, "z", 2, 4, 6)]


@pytest.mark.parametrize(
    ("scalp", "contacts", "other"),
    [
        (["C3", "C4", "F3", "F4", "FZ", "CZ"], shaft("LB%02d"), ["EKG1", "LOC"]),
        (OLD_NAMES, shaft("RH%d", 4) + shaft("RAFa%d", 4), []),
        (["C3", "C4", "CZ"], shaft("C%02d", 12), []),
        (["Fz", "Cz"], [name for row in "TPFC" for name in shaft(f"{row}%d", 6)], []),
        ([*OLD_NAMES, "T1", "T2", "A1", "A2"], [], [*shaft("X%d", 7), "SP1", "SP2"]),
        ([*sorted(TEN_TEN), "AFF1h", "FFC3", "CCP5h", "PPO1"], [], []),
        (shaft("E%d", 128), [], ["VREF"]),
        ([], shaft("A%d"), ["DELD1", "DELD2"]),
        (TEN_TEN, shaft("LA%d"), []),
        ([*OLD_NAMES, "F5", "F6", "C5", "C6"], [], shaft("Leg%d", 4) + shaft("ACC%d", 3)),
        ([*TEN_TWENTY, "Oz", "F11", "F12", "FT11", "FT12", "F1", "F2"], [], []),
        ([*OLD_NAMES, "F1", "F2", *shaft("FC%d", 4)], shaft("FO%d", 4), []),
        (OLD_NAMES, shaft("TP%d", 8) + shaft("LA%d", 12) + shaft("LH%d", 12), []),
        (OLD_NAMES, shaft("FC%d"), []),
        (["Fp1", "Fp2", "Fz", "Cz"], [name for row in "TPFC" for name in shaft(f"{row}%d")], []),
        (
            ["Fz", "FC3", "FC1", "FC2", "FC4", "C3", "C1", "Cz", "C2", "C4", "CP3", "CP1", "CP2", "CP4"],
            [],
            [],
        ),
        ([name for row in "ABCD" for name in shaft(f"{row}%d", 32)], [], []),
        (shaft("A%d", 32) + shaft("B%d", 32), [], ["EXG1", "Status"]),
        ([], shaft("A%d", 32) + shaft("B%d", 32), []),
        ([], shaft("F%d", 6, 3) + shaft("G%d", 32), ["E"]),
    ],
)
def test_kinds_follow_from_the_whole_list(scalp, contacts, other):
    assert signal(contacts + scalp + other)["kind"].values.tolist() == (
        ["contact"] * len(contacts) + ["scalp"] * len(scalp) + ["other"] * len(other)
    )


@given(
    st.lists(st.sampled_from(sorted(set(SCALP.values()) - {*TEN_TWENTY, *OLD_NAMES})), unique=True),
    st.sampled_from([TEN_TWENTY, OLD_NAMES]),
    st.sampled_from([list, sorted]),
)
def test_the_ten_twenty_system_with_any_ten_ten_electrodes_is_a_cap(more, names_of_cap, order):
    labels = order(names_of_cap + [name for name in more if names_of_cap is TEN_TWENTY or name != "T1"])
    assert {own.kind for own in identify(labels)} == {"scalp"}


def test_a_numbered_cap_forms_no_ten_twenty_pair():
    cap = signal([name for row in "ABCDEFGH" for name in shaft(f"{row}%d", 32)])
    assert names(heard(apply_montage, cap, "longitudinal")[0], "scalp") == names(cap)
    assert len(names(wb.bipolar(cap, "neighbours"))) == 8 * 31
    with pytest.raises(wb.InputError, match="No pair"):
        wb.bipolar(cap)


def test_a_new_reference_spares_what_is_not_eeg_and_tells_of_two_averages():
    eeg = signal([*TEN_TWENTY, "A1", "A2", "SP1", "ECG", "LOC-ROC"])
    x, ears = eeg.values, wb.rereference(eeg, ["A1", "A2"])
    np.testing.assert_allclose(ears, [*(x[:22] - x[19:21].mean(axis=0)), *x[22:]])
    unnamed = signal(["left", "right", "ECG"])
    np.testing.assert_array_equal(heard(wb.rereference, unnamed)[0][2], unnamed[2])
    assert "FO4 are taken to be" in heard(wb.rereference, signal(TEN_TWENTY + shaft("FO%d", 4)))[1]


def test_a_lead_with_a_contacts_name_does_not_displace_it(tmp_path):
    labels = ["C3", "Cz", *shaft("C%d"), *shaft("LA%d")]
    x = counts(len(labels), 8)
    eeg, _ = heard(wb.open_eeg, write_edf(tmp_path / "a.edf", x, labels, records=2))
    assert names(eeg, "scalp") == ["C3#2", "Cz"]
    np.testing.assert_allclose(eeg.sel(channel="C3"), x[4] / 10, atol=1e-9)


@pytest.mark.parametrize("form", ["{}_M2", "{}:M2", "{} - A1", "EEG {}-EEG Avg1", "{}/Ref2x"])
def test_any_way_of_naming_a_scalp_reference(form):
    np.testing.assert_array_equal(
        wb.bipolar(signal([form.format(n) for n in OLD_NAMES])), wb.bipolar(signal(TEN_TWENTY))
    )


def test_o1_written_with_a_zero_but_not_numbered_channels():
    assert "O1" in names(signal([name.replace("O1", "01") for name in TEN_TWENTY]))
    assert "O1" not in names(signal([*TEN_TWENTY[:-2], "01", "02", "03"]))


@pytest.mark.parametrize(
    ("labels", "pairs"),
    [
        (["LA1-2", "LA2-3", "LA3-4"], ["LA1-LA2", "LA2-LA3", "LA3-LA4"]),
        (["R1-1", "R1-2", "R2-2", "R2-3"], ["R1-1-R1-2", "R2-2-R2-3"]),
        (["RC-A1", "RC-A2", "RC-B3", "RC-B4"], ["RC-A1-RC-A2", "RC-B3-RC-B4"]),
    ],
)
def test_hyphens_in_contacts_names(labels, pairs):
    assert (
        names(wb.bipolar(signal(labels), "neighbours")) == names(wb.bipolar(signal(labels), pairs)) == pairs
    )


def test_transverse_and_neonatal():
    eeg = signal(TEN_TWENTY)
    for montage, count, some in (
        ("transverse", 18, "F3-Fz O1-O2 C4-T8"),
        ("neonatal", 12, "Fp1-T7 C4-O2 C3-Cz"),
    ):
        pairs = wb.bipolar(eeg, montage)
        assert (len(names(pairs)), set(some.split()) - set(names(pairs))) == (count, set())
        for name in names(pairs):
            np.testing.assert_array_equal(
                pairs.sel(channel=name), np.subtract(*eeg.sel(channel=name.split("-")).values)
            )
    infant = eeg.sel(channel=["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2", "Cz"])
    for montage in ("longitudinal", "neighbours"):
        with pytest.raises(ValueError, match="Use montage='neonatal', a list of pairs"):
            wb.bipolar(infant, montage)


def test_a_study_says_what_it_leaves_out():
    deep, said = heard(apply_montage, signal([*shaft("LA%d"), "C3", "F3", "Cz"]), None)
    assert (names(deep), "left out the scalp leads C3, F3, Cz" in said) == (shaft("LA%d"), True)
    cap, said = heard(apply_montage, signal(TEN_TWENTY + shaft("FO%d", 4)), "longitudinal")
    assert (len(names(cap)), "left out the contacts FO1" in said) == (18, True)


def test_channels_that_are_given_scalp_names_later_are_scalp():
    assert wb.bipolar(wb.from_numpy(np.eye(19), 1).assign_coords(channel=TEN_TWENTY)).sizes["channel"] == 18


def test_a_sidecar_decides_unless_it_gives_everything_one_type(tmp_path):
    labels = [*shaft("LA%d", 4), "T3", "T4", "CZ", "EKG1"]
    path = write_edf(tmp_path / "a.edf", counts(8, 8), labels, records=2)

    def contacts(*types):
        write_table(
            tmp_path / "a_channels.tsv", "name\ttype\n" + "".join(map("{}\t{}\n".format, labels, types))
        )
        eeg, said = heard(wb.open_eeg, path)
        return names(eeg, "contact")[4:], "not by their stated type" in said

    assert contacts(*["SEEG"] * 6, "EEG", "ECG") == (["T3", "T4"], False)
    assert contacts(*["SEEG"] * 8) == ([], True)


def test_the_catalog_overrides_kinds(tmp_path):
    for patient in "ab":
        write_edf(
            tmp_path / "data" / patient / "x.edf", counts(5, 8), ["T3", "T4", "T5", "Cz", "HR"], records=2
        )
    a, b = catalogued(tmp_path, "channel_kinds: {a: {contact: ['T*', HR], other: Cz}}").recordings
    assert (names(a.eeg), names(a.eeg, "scalp"), names(b.eeg, "scalp")) == (
        ["T3", "T4", "T5", "HR"],
        [],
        ["T7", "T8", "P7", "Cz"],
    )
    with pytest.raises(ValueError, match="channel_kinds: Unknown channel 'Q1'"):
        list(catalogued(tmp_path, "channel_kinds: {contact: [Q1]}"))


def test_real_implantations_keep_their_contacts(shared):
    lists = list(shared.glob("formats/openneuro/*/*_channels.tsv"))
    assert len(lists) > 40
    for path in lists:
        table = pd.read_csv(path, sep="\t", keep_default_na=False)
        taken = set(heard(apply_montage, signal(list(table["name"])), "longitudinal")[0]["label"].values)
        good = table.query("type in ['SEEG', 'ECOG'] and status == 'good'")["name"]
        assert (set(good) - taken, taken & {"CZ", "FZ", "EKG1", "LOC"}) == (set(), set()), path.name


ROWS = ["Z", "L", "R", "LB", "RB", "LC", "RC"]
CAPS = {
    "equidistant": [f"{row}{k}" for row in ROWS for k in range(1, 7)],
    "equidistant, number first": [f"{k}{row}" for row in ROWS for k in range(1, 7)],
    "geodesic": shaft("E%d", 64),
}


@pytest.mark.parametrize("cap", CAPS.values(), ids=CAPS)
@pytest.mark.parametrize("strays", [[], ["X1"], ["SO1", "SO2"], shaft("BIP%d", 24)])
def test_a_caps_numbering_is_no_sign_of_contacts(cap, strays):
    eeg = signal(cap + strays)
    assert names(eeg, "scalp") == cap
    assert not names(eeg, "contact")


def test_a_stray_name_among_numbers_is_no_contact():
    assert not names(signal(shaft("%d", 64) + ["X1"]), "contact")


@pytest.mark.parametrize("rows", [["LA", "RA", "LB", "RB", "LC", "RC"], [*ROWS, "LH", "OF"]])
def test_shafts_named_like_a_caps_rows_stay_contacts(rows):
    labels = [name for row in rows for name in shaft(row + "%d")]
    assert names(signal(labels), "contact") == labels


@pytest.mark.parametrize("label", ["Mark1", "POL Mark2", "MKR1+", "Patient Event", "PHO", "DIN1", "VEO"])
def test_a_manufacturers_marker_is_not_eeg(label):
    assert [identity.is_eeg for identity in identify([*TEN_TWENTY, label])] == [True] * 19 + [False]
