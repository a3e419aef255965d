# Refuses the compilers that cannot build the engine, and sets `compiler_options` for the rest.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "fastnaomi needs GCC or Clang, for their vector extensions. On Windows, "
                      "install LLVM and set CXX=clang-cl and CMAKE_GENERATOR=Ninja.")
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND (WIN32 OR CYGWIN))
  message(FATAL_ERROR "On Windows, GCC misaligns AVX2 values on the stack (its bug 54412), so "
                      "fits would crash. Use Clang.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# clang-cl takes MSVC's options, and GCC's only after this prefix.
set(gcc_style "")
if(CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
  set(gcc_style "/clang:")
endif()

# Packs never cross a call, so -Wpsabi does not apply.
set(compiler_options -ffp-contract=fast -fno-math-errno -Wno-psabi)
if(FASTNAOMI_WERROR)
  list(PREPEND compiler_options -Wall -Wextra -Werror)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  # Clang 19 reports a deprecated call inside GCC 12's own std::stable_sort.
  list(APPEND compiler_options -Wno-deprecated-declarations)
endif()
list(TRANSFORM compiler_options PREPEND "${gcc_style}")

if(WIN32)
  # For M_PI, and to keep out the macros of windows.h, which CppAD includes.
  add_compile_definitions(_USE_MATH_DEFINES NOMINMAX NOGDI WIN32_LEAN_AND_MEAN
                          _CRT_SECURE_NO_WARNINGS)
endif()
