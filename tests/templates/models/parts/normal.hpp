#pragma once

template <class Type>
Type centred_normal(vector<Type> x, Type log_sd) {
  return -dnorm(x, Type(0), exp(log_sd), true).sum();
}
