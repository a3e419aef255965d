cmake_minimum_required(VERSION 3.21...4.0)
project(fastnaomi LANGUAGES CXX)

option(FASTNAOMI_WERROR "Treat warnings in our own code as errors" OFF)
option(FASTNAOMI_UNIT_TESTS "Build the C++ unit tests, which need doctest" OFF)
set(FASTNAOMI_SANITIZE "" CACHE STRING "Sanitizers to build with, as given to -fsanitize")

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "fastnaomi needs GCC or Clang, for their vector extensions")
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

# Headers that pip installed for this build: pybind11's, and Eigen's and CppAD's from cmeel.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import sys; print(*sys.path, sep=';', end='')"
  OUTPUT_VARIABLE python_path)
list(TRANSFORM python_path APPEND "/pybind11" OUTPUT_VARIABLE pybind11_paths)
list(TRANSFORM python_path APPEND "/cmeel.prefix/include" OUTPUT_VARIABLE cmeel_paths)
find_package(pybind11 3.0 CONFIG REQUIRED HINTS ${pybind11_paths})

# An active conda environment comes first, then pip's copy, then the system's.
if(DEFINED ENV{CONDA_PREFIX})
  list(PREPEND cmeel_paths "$ENV{CONDA_PREFIX}/include")
endif()
find_path(EIGEN_INCLUDE_DIR Eigen/Core HINTS ${cmeel_paths} PATH_SUFFIXES eigen3 REQUIRED)
find_path(CPPAD_INCLUDE_DIR cppad/cppad.hpp HINTS ${cmeel_paths} REQUIRED)

add_library(engine INTERFACE)
target_include_directories(engine INTERFACE cpp/include cpp/models "${CMAKE_CURRENT_BINARY_DIR}")
target_include_directories(engine SYSTEM INTERFACE "${EIGEN_INCLUDE_DIR}" "${CPPAD_INCLUDE_DIR}")
# CppAD needs no library only with NDEBUG. Packs never cross a call, so -Wpsabi does not apply.
target_compile_definitions(engine INTERFACE NDEBUG)
target_compile_options(engine INTERFACE -Wall -Wextra -Wno-psabi -ffp-contract=fast -fno-math-errno
                       $<$<BOOL:${FASTNAOMI_WERROR}>:-Werror>)

add_executable(generate_kernels cpp/src/generate_kernels.cpp)
target_link_libraries(generate_kernels PRIVATE engine)
target_compile_options(generate_kernels PRIVATE -O0)
add_custom_command(OUTPUT naomi_generated.hpp COMMAND generate_kernels naomi_generated.hpp
                   DEPENDS generate_kernels COMMENT "Differentiating the kernels with CppAD")
add_custom_target(generated_kernels DEPENDS naomi_generated.hpp)

file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
file(GLOB models CONFIGURE_DEPENDS cpp/models/*/*.cpp)
file(GLOB sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "generate_kernels")
Python_add_library(_core MODULE WITH_SOABI ${models} ${sources})
add_dependencies(_core generated_kernels bindings)

# Most of a file's compile time goes on the libraries' templates, so files that use the same ones
# are compiled as one. Within a group, names in unnamed namespaces must differ.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
function(compile_together group pattern)
  set(files ${models} ${sources})
  list(FILTER files INCLUDE REGEX "/cpp/(${pattern})[.]cpp$")
  set_source_files_properties(${files} PROPERTIES UNITY_GROUP ${group})
endfunction()
compile_together(graphs "models/naomi/(effects|fast|model)|src/outputs")
compile_together(sums "src/(outer_products|sparse_sums|sum_packing)")
compile_together(inference "src/(draws|ensemble|log_density|marginals|nodes)")
compile_together(tapes "models/joint_car/density|models/naomi/plain|src/tape")
compile_together(eigen "models/spectrum/[a-z_]+|src/(analysis|row_summary)")

# The bindings hold no hot loop, so they are optimised less. Their object is linked last, because
# of a function that several objects define, the linker keeps the first copy.
add_library(bindings OBJECT ${bindings})
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                                          POSITION_INDEPENDENT_CODE ON)
target_link_libraries(bindings PRIVATE engine pybind11::headers Python::Module)
target_compile_options(bindings PRIVATE -O1)
target_link_libraries(_core PRIVATE engine $<TARGET_OBJECTS:bindings> Threads::Threads)
if(FASTNAOMI_SANITIZE)
  set(sanitize -fsanitize=${FASTNAOMI_SANITIZE} -fno-sanitize-recover=all)
  foreach(target _core bindings)
    target_compile_options(${target} PRIVATE ${sanitize} -O1 -g1 -fno-omit-frame-pointer)
  endforeach()
  target_link_options(_core PRIVATE ${sanitize})
  set(kernel_options -DFASTNAOMI_OUTLINE -fno-inline)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Interleaves the kernels' independent operations, which GCC does not do on x86 unless asked.
  set(kernel_options -fschedule-insns -fsched-pressure)
endif()
set_source_files_properties(cpp/models/naomi/kernel_table.cpp
                            PROPERTIES COMPILE_OPTIONS "${kernel_options}")

install(TARGETS _core LIBRARY DESTINATION fastnaomi)
install(DIRECTORY cpp/include DESTINATION fastnaomi)

if(FASTNAOMI_UNIT_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()

# A benchmark, built only on request.
if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/benchmarks/kernel_routes.cpp")
  add_executable(kernel_routes EXCLUDE_FROM_ALL benchmarks/kernel_routes.cpp)
  add_dependencies(kernel_routes generated_kernels)
  target_link_libraries(kernel_routes PRIVATE engine)
  target_compile_options(kernel_routes PRIVATE -march=native)
endif()
