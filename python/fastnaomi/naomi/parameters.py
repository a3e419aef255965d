"""Naomi's hyperparameters: their order, scales and starting values."""

import math

_BYM2 = ("rho_x", "rho_xs", "alpha_x", "alpha_xs")
_AR1 = ("rho_a", "rho_as", "alpha_a", "alpha_as")


def _names_of(outcome: str) -> list[str]:
    effects = [f"{outcome}_{suffix}" for suffix in ("x", "xs", "a", "as")]
    pairs = [f"{kind}_{effect}" for effect in effects for kind in ("logit_phi", "log_sigma")]
    return [*pairs, f"log_sigma_{outcome}_xa"]


HYPER_NAMES = (
    *_names_of("rho"),
    *_names_of("alpha"),
    "OmegaT_raw",
    "log_betaT",
    *(f"log_sigma_{effect}" for effect in ("lambda_x", "ancrho_x", "ancalpha_x", "or_gamma")),
)


def hyper_kind(name: str) -> str:
    """The scale on which a sampler should move a hyperparameter.

    An AR1 scale and its correlation lie along a line that is straight only as they are.
    """
    if name.startswith("log_") and name.removeprefix("log_sigma_") not in _AR1:
        return "log_sd"
    return "logit_share" if name.removeprefix("logit_phi_") in _BYM2 else "real"


def hyper_start(name: str) -> float:
    """Moderate scales and smooth age effects: very wide priors make the inner problem hard."""
    effect = name.removeprefix("logit_phi_").removeprefix("log_sigma_")
    if name.startswith("log_sigma_"):
        return math.log(0.7 if effect in _AR1 else 0.3)
    return 2.5 if effect in _AR1 else 0.0
