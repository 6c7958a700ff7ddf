"""A seizure detector, and a comparison of the studies' measures as detectors, on unseen people. For research only."""

from wbench.studies.detector.cohorts import labelled, open_datasets, where_possible
from wbench.studies.detector.evaluation import evaluate
from wbench.studies.detector.inputs import BANDS, RHYTHMS, background, over_pairs, pair_measures
from wbench.studies.detector.model import fit_logistic
from wbench.studies.detector.pipeline import check, epoch_inputs, line_length
from wbench.studies.detector.released import analyse, detector_inputs, gather, validate
from wbench.studies.detector.thresholds import counted_thresholds, tail_thresholds
from wbench.studies.detector.training import cross_validated, fitted
from wbench.studies.detector.trees import fit_trees
from wbench.studies.detector.validation import leave_out

__all__ = [
    "BANDS",
    "RHYTHMS",
    "analyse",
    "background",
    "check",
    "counted_thresholds",
    "cross_validated",
    "detector_inputs",
    "epoch_inputs",
    "evaluate",
    "fit_logistic",
    "fit_trees",
    "fitted",
    "gather",
    "labelled",
    "leave_out",
    "line_length",
    "open_datasets",
    "over_pairs",
    "pair_measures",
    "tail_thresholds",
    "validate",
    "where_possible",
]
