// Reads the dictionary that fastnaomi.naomi.model makes of a frame.
#pragma once

#include "binding.hpp"
#include "naomi/inputs.hpp"

namespace fastnaomi::bindings {

inline void check_indices(const std::vector<int>& indices, int lowest, int size) {
  for (int index : indices) {
    if (index < lowest || index >= size) throw py::value_error("an index is out of range");
  }
}

inline naomi::Inputs read_naomi_inputs(const py::dict& data) {
  const auto read = [&](const char* name, auto& target) {
    target = data[name].cast<std::decay_t<decltype(target)>>();
  };
  const auto require = [](bool holds) {
    if (!holds) throw py::value_error("the model frame's parts do not fit together");
  };
  naomi::Inputs in;
  read("neighbours", in.neighbours);
  in.districts = static_cast<int>(in.neighbours.size());
  for (const auto& list : in.neighbours) check_indices(list, 0, in.districts);
  const int cells = in.districts * naomi::kStrata;

  for (const auto& [name, size] : data["blocks"].cast<py::dict>()) {
    in.blocks[name.cast<std::string>()] = {in.latent_size, size.cast<int>()};
    in.latent_size += size.cast<int>();
  }
  for (const auto& [name, block] : in.blocks) {
    const bool spatial = name[0] == 'u' && name.find("_x") != std::string::npos;
    require(spatial ? block.size == in.districts : block.size > 0);
    if (name.rfind("u_", 0) == 0 && spatial && name.back() != 'a') {
      require(in.blocks.count("us" + name.substr(1)));
    }
  }
  for (const auto& name : data["hypers"].cast<std::vector<std::string>>()) {
    in.hypers.emplace(name, static_cast<int>(in.hypers.size()));
  }
  for (const auto& [name, column] : {std::pair{"population", &in.population},
                                     {"logit_rho_offset", &in.logit_rho_offset},
                                     {"logit_alpha_offset", &in.logit_alpha_offset},
                                     {"log_lambda_offset", &in.log_lambda_offset},
                                     {"paed_rho_ratio", &in.paed_rho_ratio},
                                     {"paed_lambda_ratio", &in.paed_lambda_ratio},
                                     {"log_asfr_offset", &in.log_asfr_offset},
                                     {"logit_anc_rho_offset", &in.logit_anc_rho_offset},
                                     {"logit_anc_alpha_offset", &in.logit_anc_alpha_offset}}) {
    read(name, *column);
    require(static_cast<int>(column->size()) == cells);
  }
  read("age_index", in.age_index);
  for (const auto& item : in.age_index) require(static_cast<int>(item.second.size()) == cells);

  Structure& r = in.structure;
  read("icar_rows", r.rows), read("icar_columns", r.columns), read("icar_values", r.values);
  read("icar_rank", r.rank), read("total_sd", r.total_sd);
  require(r.rows.size() == r.values.size() && r.columns.size() == r.values.size());
  check_indices(r.rows, 0, in.districts), check_indices(r.columns, 0, in.districts);

  std::vector<std::tuple<int, double, double, std::vector<int>>> rows;
  read("observations", rows);
  for (auto& [kind, y, m, covered] : rows) {
    check_indices({kind}, 0, static_cast<int>(naomi::Kind::kArtNumber) + 1);
    check_indices(covered, 0, cells);
    require(!covered.empty());
    in.observations.push_back({static_cast<naomi::Kind>(kind), y, m, std::move(covered)});
  }

  read("prior_scales", in.prior_scales);
  read("anchor_home_district", in.anchor_home_district);
  read("rho_paed_15to49f_ratio", in.children_follow_women);
  read("artattend_log_gamma_offset", in.neighbour_score), read("omega", in.omega);
  read("omega_t_mean", in.omega_t_mean), read("omega_t_sd", in.omega_t_sd);
  read("beta_t_mean", in.beta_t_mean), read("beta_t_sd", in.beta_t_sd);
  return in;
}

}  // namespace fastnaomi::bindings
