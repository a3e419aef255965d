#include "fastnaomi/summary/csv.hpp"

#include <charconv>
#include <cmath>
#include <cstring>
#include <limits>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string_view>

namespace fastnaomi::summary {

namespace {

constexpr std::size_t kMostNumberBytes = 32;

// Each function writes at `to`, and returns the end of what it wrote.
char* write_text(char* to, std::string_view text) {
  std::memcpy(to, text.data(), text.size());
  return to + text.size();
}

// libc++ writes doubles without announcing it. On macOS, that needs version 13.3 or later.
#if defined(__cpp_lib_to_chars) || (_LIBCPP_VERSION >= 14000 && !defined(__APPLE__)) || \
    __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__ >= 130300
char* write_finite(char* to, double value) {
  return std::to_chars(to, to + kMostNumberBytes, value).ptr;
}
#else
// Without std::to_chars for doubles, this adds digits until the text reads back the same.
char* write_finite(char* to, double value) {
  using Limits = std::numeric_limits<double>;
  for (int digits = Limits::digits10;; ++digits) {
    std::stringstream stream;
    stream.imbue(std::locale::classic());
    stream.precision(digits);
    stream << value;
    double read = 0;
    stream >> read;
    if (read == value || digits == Limits::max_digits10) return write_text(to, stream.str());
  }
}
#endif

char* write_field(char* to, ConstView numbers, int row) {
  const double value = numbers[row];
  if (std::isfinite(value)) return write_finite(to, value);
  return std::isnan(value) ? to : write_text(to, value > 0 ? "Inf" : "-Inf");
}

char* write_field(char* to, const TextColumn& column, int row) {
  return write_text(to, column.fields[static_cast<int>(column.codes[row])]);
}

// The most that these rows of a column can take, with their separators.
std::size_t most_bytes(const CsvColumn& column, int start, int stop) {
  const std::size_t rows = stop - start;
  const auto* texts = std::get_if<TextColumn>(&column);
  if (!texts) return rows * (kMostNumberBytes + 1);
  std::size_t bytes = rows;
  for (int row = start; row < stop; ++row) {
    const std::int64_t code = texts->codes[row];
    if (code < 0 || code >= texts->fields.size()) throw std::out_of_range("a code has no field");
    bytes += texts->fields[static_cast<int>(code)].size();
  }
  return bytes;
}

int row_count(const CsvColumn& column) {
  const auto* texts = std::get_if<TextColumn>(&column);
  return texts ? texts->codes.size() : std::get<ConstView>(column).size();
}

}  // namespace

std::string csv_rows(const std::vector<CsvColumn>& columns, int start, int stop) {
  std::string text;
  if (columns.empty() || stop <= start) return text;
  std::size_t bytes = 0;
  for (const CsvColumn& column : columns) {
    if (start < 0 || stop > row_count(column)) throw std::out_of_range("a column lacks these rows");
    bytes += most_bytes(column, start, stop);
  }
  text.resize(bytes);
  char* end = text.data();
  for (int row = start; row < stop; ++row) {
    for (const CsvColumn& column : columns) {
      end = std::visit([=](const auto& values) { return write_field(end, values, row); }, column);
      *end++ = ',';
    }
    end[-1] = '\n';
  }
  text.resize(end - text.data());
  return text;
}

}  // namespace fastnaomi::summary
