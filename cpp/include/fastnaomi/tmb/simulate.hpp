// SIMULATE blocks compile, so that a template with one needs no change, and never run.
#pragma once

#include "fastnaomi/tmb/elementwise.hpp"

#define SIMULATE if (false)

namespace fastnaomi::tmb {

[[noreturn]] inline void refuse_simulation() {
  fail("the template draws random numbers outside a SIMULATE block");
}

}  // namespace fastnaomi::tmb

#define FASTNAOMI_GENERATOR(name)                                                 \
  template <class... A, fastnaomi::tmb::IfElementwise<A...> = 0>                  \
  std::conditional_t<(fastnaomi::tmb::kIsScalar<A> && ...), fastnaomi::tmb::Real, \
                     vector<fastnaomi::tmb::Real>>                                \
  name(const A&...) {                                                             \
    fastnaomi::tmb::refuse_simulation();                                          \
  }
FASTNAOMI_GENERATOR(rbeta)
FASTNAOMI_GENERATOR(rbinom)
FASTNAOMI_GENERATOR(rexp)
FASTNAOMI_GENERATOR(rf)
FASTNAOMI_GENERATOR(rgamma)
FASTNAOMI_GENERATOR(rlogis)
FASTNAOMI_GENERATOR(rnbinom)
FASTNAOMI_GENERATOR(rnbinom2)
FASTNAOMI_GENERATOR(rnorm)
FASTNAOMI_GENERATOR(rpois)
FASTNAOMI_GENERATOR(rt)
FASTNAOMI_GENERATOR(runif)
FASTNAOMI_GENERATOR(rweibull)
#undef FASTNAOMI_GENERATOR
