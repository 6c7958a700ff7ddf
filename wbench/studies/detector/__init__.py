"""A seizure detector on the three studies' measures, judged on patients it has not seen. For research only."""

from wbench.studies.detector.evaluation import evaluate
from wbench.studies.detector.pipeline import analyse, check

__all__ = ["analyse", "check", "evaluate"]
