"""Labels as clinicians write them, each beside a clear seizure. The expected readings are model-labelled."""

import pytest

from wbench.formats.events.event import Event
from wbench.formats.events.marks import mark_seizures


def reading(label, duration):
    doubts = []
    events = mark_seizures([Event(10, 40, "seizure"), Event(700, duration, label)], None, doubts)
    if sum(event.is_seizure for event in events) == 2:
        return "seizure"
    return "doubt" if doubts else "none"


SEIZURES = """
focal seizure, then post-ictal aphasia | Seizure onset; mother pushes the button | seizure after pre-ictal spiking
electrographic seizure without clinical correlate | seizure patient pressed button | sz, pt not responsive
Seizure onset; alarm sounded | seizure, alarm on monitor | seizure not detected by Persyst | focal non-motor seizure
seizure, ictal SPECT injected | seizure, first since medication withdrawal | Sz w/ R head version | sz w/o EEG change
seizure, PNES ruled out | seizure free of artifact | seizure of unknown onset | seizure, possibly left temporal
seizure, history of similar events | seizure_with_postictal_slowing | sz_gen_nm_typical | Seizure, like the first one
EEG onset, no clinical change | clinical onset: staring | SEIZURE NO RESPONSE TO NAME | Patient seizing
crise focale avec confusion post-critique | début de crise, bouton appuyé | crise, pas de rupture de contact
Anfall mit postiktaler Verwirrtheit | Anfall, Patient drückt Taste | Anfall nach Schlafentzug | Anfall, keine Klinik
crisis focal sin pérdida de conciencia | crisi elettrica senza correlato clinico | crise focal sem perda de consciência
aanval met postictale verwardheid | napad bez utraty świadomości | приступ без потери сознания
癫痫发作，发作后意识模糊 | 発作（意識消失なし）
"""
NONE = """
No seizures recorded | patient did not have a seizure | no spikes or seizures | no focal or generalized seizures
0 seizures | seizure=0 | Seizure: no | seizure ruled out | button press, no seizure | NoSeizure | no ictal EEG correlate
non-epileptic seizure | seizure (PNES) | seizure, false alarm | postictal slowing | absence of alpha | stimulus onset
Persyst: Seizure | Seizure detector off | détection de crise | Anfallserkennung | crise de larmes
keine epileptischen Anfälle | anfallsfrei | non è una crisi | no hay crisis | приступов нет | 无发作 | 発作なし
"""
DOUBTS = """
possible seizure with arousal | seizure vs artifact | seizure, not confirmed | Seizure not ruled out | seizure or PNES
not a typical seizure | seizure, probably artifact | seizure? pt pressed button | mom thinks seizure | absence?
Seizure detection, confirmed by MD | focal seizure detected | admitted for seizures | Indication: seizures
last seizure: 3 days ago | seizure pads placed | seizure onset zone | EEG onset? | seizrue onset
V.a. Anfall | suspicion de crise | sospetta crisi | подозрение на приступ | 疑似发作
"""


@pytest.mark.parametrize(
    ("expected", "labels"),
    [("seizure", SEIZURES), ("none", NONE), ("doubt", DOUBTS)],
    ids=["seizures", "none", "doubts"],
)
@pytest.mark.parametrize("duration", [0, 25])
def test_a_label_is_judged_phrase_by_phrase(expected, labels, duration):
    listed = [label.strip() for label in labels.strip().replace("\n", "|").split("|")]
    assert {label: reading(label, duration) for label in listed} == dict.fromkeys(listed, expected)


def outcomes_of(*marks):
    outcomes = []
    mark_seizures([Event(*mark) for mark in marks], None, [], outcomes)
    return [outcome for _, outcome in outcomes]


def test_a_detail_does_not_change_which_edge_a_mark_is():
    marks = [(20, 0, "Seizure 1: start, stops talking"), (400, 0, "GTC, cyanosis")]
    marks.append((500, 0, "end of seizure, post-ictal slowing begins"))
    assert outcomes_of(*marks) == ["seizure", "note on a seizure", "end of a seizure"]


@pytest.mark.parametrize(
    ("onset", "label", "expected"),
    [
        (40, "possible seizure", "doubt, not counted"),
        (120, "possible seizure", "note on a seizure"),
        (200, "patient has a seizure", "doubt, not counted"),
        (200, "seizure with post-ictal confusion", "seizure with no end"),
    ],
)
def test_no_mention_near_a_seizure_is_lost(onset, label, expected):
    marks = sorted([(100, 0, "sz start"), (150, 0, "sz end"), (onset, 0, label)])
    assert outcomes_of(*marks)[marks.index((onset, 0, label))] == expected


def test_a_doubt_in_a_further_column_is_one():
    doubts = []
    mark_seizures(
        [Event(5, 9, "button", other_labels=("x",)), Event(50, 9, "arousal", other_labels=("seizure?",))],
        None,
        doubts,
    )
    assert [event.label for event, _ in doubts] == ["seizure?"]
