"""HIV prevalence among key populations, by the joint CAR model of Lan and Bao."""

from fastnaomi.keypop.model import KeyPopModel
from fastnaomi.keypop.planning import SurveyDesign, areas_needed, discrepancy, matching
from fastnaomi.keypop.simulation import Simulation, simulate
from fastnaomi.keypop.validation import CrossValidation, cross_validate

__all__ = [
    "CrossValidation",
    "KeyPopModel",
    "Simulation",
    "SurveyDesign",
    "areas_needed",
    "cross_validate",
    "discrepancy",
    "matching",
    "simulate",
]
