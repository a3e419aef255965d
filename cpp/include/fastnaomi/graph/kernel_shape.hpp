// How a kernel describes itself.
//
// A kernel is a struct with `static constexpr KernelShape shape` and
//
//   template <class T> static void eval(const T* inputs, const T* constants, T* outputs);
//
// which may use arithmetic, exp and log, but no branch on a T.
#pragma once

namespace fastnaomi {

struct KernelShape {
  const char* name;  // the struct's name, as seen from namespace fastnaomi
  int inputs;
  int latent_inputs;  // the leading inputs that may depend on x; the rest depend on theta alone
  int constants;
  int outputs;
};

template <class... Kernels>
struct KernelList {};

}  // namespace fastnaomi
