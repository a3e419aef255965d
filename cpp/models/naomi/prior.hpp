// The prior of every effect and hyperparameter in the effect table.
#pragma once

#include <string>

#include "naomi/effects.hpp"
#include "naomi/inputs.hpp"

namespace fastnaomi::naomi {

// A hyperparameter whose effect is absent keeps its prior.
inline void add_prior(const Inputs& in, Graph& graph) {
  Priors priors(graph);
  const auto value = [&](const Hyperparameter& hyper) {
    return graph.hyper(in.hypers.at(hyper.name));
  };
  const auto sd = [&](const std::string& name, Scale scale) {
    const auto chosen = in.options.prior_scales.find(name);
    return chosen == in.options.prior_scales.end() ? scale.value : chosen->second;
  };

  for (const Effect& effect : effect_table(in.full_model())) {
    for (const Hyperparameter& hyper : effect.hyperparameters()) {
      switch (hyper.prior) {
        case HyperPrior::kLogHalfNormal:
          priors.log_scale(value(hyper), sd(hyper.name, hyper.scale));
          break;
        case HyperPrior::kLogitArcsine:
          priors.logit_share(value(hyper));
          break;
        case HyperPrior::kNormal:
          priors.normal(value(hyper), sd(hyper.name, hyper.scale));
          break;
      }
    }

    const Block block = in.blocks.at(effect.name);
    switch (effect.family) {
      case Family::kNone:
        break;
      case Family::kNormal:
        priors.fixed_effects(block, sd(effect.name, effect.scale));
        break;
      case Family::kIid:
        priors.iid(block, value(effect.sigma));
        break;
      case Family::kAr1:
        priors.ar1(block, value(effect.phi), value(effect.sigma));
        break;
      case Family::kBym2:
        priors.bym2(block, in.blocks.at(effect.structured), in.icar, value(effect.phi),
                    value(effect.sigma));
        break;
      case Family::kIcar:
        priors.icar(block, in.icar, value(effect.sigma));
        break;
    }
  }
}

// A graph with no terms, which knows the effects that vary by district or by age.
inline Graph empty_graph(const Inputs& in) {
  Graph graph(in.latent_size, in.hyper_size());
  for (const Effect& effect : effect_table(in.full_model())) {
    const Block block = in.blocks.at(effect.name);
    if (effect.index == Index::kAgeLevel) graph.mark_common(block.first, block.size);
    if (effect.index == Index::kDistrict) graph.mark_by_part(block.first, block.size);
    if (effect.family == Family::kBym2) {
      const Block structured = in.blocks.at(effect.structured);
      graph.mark_by_part(structured.first, structured.size);
    }
  }
  return graph;
}

}  // namespace fastnaomi::naomi
