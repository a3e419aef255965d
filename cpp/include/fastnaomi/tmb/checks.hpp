// Checks of indices and sizes, whose messages name the user's item and line.
#pragma once

#include <string>
#include <type_traits>

#include "fastnaomi/tmb/eigen.hpp"

namespace fastnaomi::tmb {

// The data or parameter that a container holds, or that it was computed from.
class Label {
 public:
  Label() = default;
  explicit Label(const char* name) : name_(name), original_(true) {}
  Label(const Label& other) : name_(other.name_) {}
  Label(Label&&) = default;
  Label& operator=(Label&&) = default;

  // Takes the other's name, having none.
  void inherit(const Label& other) {
    if (!name_) name_ = other.name_;
  }

  std::string text() const {
    if (!name_) return "a local value";
    return std::string(original_ ? "'" : "a value made from '") + name_ + "'";
  }

 private:
  const char* name_ = nullptr;
  bool original_ = false;
};

struct Labelled {
  Label label;
};

template <class A>
const Label& label_of([[maybe_unused]] const A& value) {
  static const Label none;
  if constexpr (std::is_base_of_v<Labelled, A>) {
    return value.label;
  } else {
    return none;
  }
}

inline std::string shape_text(const Shape& shape) {
  std::string text;
  for (auto size : shape) text += (text.empty() ? "" : " x ") + std::to_string(size);
  return text;
}

[[noreturn]] inline void fail_sizes(const char* operation, const Label& left,
                                    const Shape& left_shape, const Label& right,
                                    const Shape& right_shape) {
  fail(std::string("sizes do not match in ") + operation + ": " + left.text() + " has size " +
       shape_text(left_shape) + ", and " + right.text() + " has size " + shape_text(right_shape));
}

// An index that knows where in the source it was written.
class Subscript {
 public:
  template <class Number, class = std::enable_if_t<std::is_convertible_v<Number, Eigen::Index>>>
  Subscript(Number index, const char* file = __builtin_FILE(), int line = __builtin_LINE())
      : index_(static_cast<Eigen::Index>(index)), file_(file), line_(line) {}

  // `axis` counts from 1, and is 0 for an index into all the values.
  Eigen::Index within(Eigen::Index size, const Label& label, int axis = 0) const {
    if (index_ < 0 || index_ >= size) refuse(size, label, axis);
    return index_;
  }

  // The index, if `count` values from it on lie within `size`.
  Eigen::Index starts_part(Eigen::Index count, Eigen::Index size, const Label& label) const {
    if (index_ >= 0 && count >= 0 && index_ + count <= size) return index_;
    fail(place() + "a part of size " + std::to_string(count) + " from index " +
         std::to_string(index_) + " is out of range for " + label.text() + ", which has size " +
         std::to_string(size));
  }

  Eigen::Index index() const { return index_; }
  Subscript at(Eigen::Index index) const { return {index, file_, line_}; }
  std::string place() const { return std::string(file_) + ":" + std::to_string(line_) + ": "; }

 private:
  [[noreturn, gnu::noinline]] void refuse(Eigen::Index size, const Label& label, int axis) const {
    fail(place() + "index " + std::to_string(index_) + " is out of range for " +
         (axis ? "dimension " + std::to_string(axis) + " of " : "") + label.text() +
         ", which has size " + std::to_string(size) + " (indices count from 0)");
  }

  Eigen::Index index_;
  const char* file_;
  int line_;
};

inline Eigen::Index checked_size(Eigen::Index size) {
  if (size < 0) fail("the template asks for a container of size " + std::to_string(size));
  return size;
}

}  // namespace fastnaomi::tmb
