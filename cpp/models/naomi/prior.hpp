// The prior of every latent block and hyperparameter.
#pragma once

#include <string>

#include "naomi/inputs.hpp"

namespace fastnaomi::naomi {

// A hyperparameter whose block is absent keeps its prior.
inline void add_prior(const Inputs& in, Graph& graph) {
  Priors priors(graph);
  const auto hyper = [&](const std::string& name) { return graph.hyper(in.hypers.at(name)); };
  const auto log_sigma = [&](const std::string& effect) {
    const std::string name = "log_sigma_" + effect;
    priors.log_scale(hyper(name), in.prior_scales.at(name));
    return hyper(name);
  };

  for (const std::string name : {"rho", "alpha", "lambda", "anc_rho", "anc_alpha"}) {
    priors.fixed_effects(in.block("beta_" + name), in.prior_scales.at("beta_" + name));
  }
  for (const std::string effect : {"rho_x", "rho_xs", "alpha_x", "alpha_xs"}) {
    const Linear share = hyper("logit_phi_" + effect);
    priors.logit_share(share);
    priors.bym2(in.block("u_" + effect), in.block("us_" + effect), in.structure, share,
                log_sigma(effect));
  }
  for (const std::string effect : {"rho_a", "rho_as", "alpha_a", "alpha_as"}) {
    const std::string name = "logit_phi_" + effect;
    priors.normal(hyper(name), in.prior_scales.at(name));
    const Block ages = in.block("u_" + effect);
    priors.ar1(ages, hyper(name), log_sigma(effect));
    graph.mark_common(ages.first, ages.size);
  }
  priors.icar(in.block("u_rho_xa"), in.structure, log_sigma("rho_xa"));
  priors.iid(in.block("u_alpha_xa"), log_sigma("alpha_xa"));
  priors.iid(in.block("ui_lambda_x"), log_sigma("lambda_x"));
  priors.iid(in.block("ui_anc_rho_x"), log_sigma("ancrho_x"));
  priors.iid(in.block("ui_anc_alpha_x"), log_sigma("ancalpha_x"));
  priors.iid(in.block("log_or_gamma"), log_sigma("or_gamma"));
  priors.normal(hyper("OmegaT_raw"), 1);
  priors.log_scale(hyper("log_betaT"), 1);
}

}  // namespace fastnaomi::naomi
