# Finds the headers of Eigen and CppAD, and checks their versions. An active conda environment
# comes first, then the cmeel packages that pip installed, then the system.
set(header_folders "")
if(DEFINED ENV{CONDA_PREFIX})
  file(TO_CMAKE_PATH "$ENV{CONDA_PREFIX}" conda)
  set(header_folders "${conda}/include" "${conda}/Library/include")
endif()
foreach(folder IN LISTS python_path)
  list(APPEND header_folders "${folder}/cmeel.prefix/include")
endforeach()

# The headers suit any processor, so a cross-compilation looks outside its root for them.
find_path(EIGEN_INCLUDE_DIR Eigen/Core HINTS ${header_folders} PATH_SUFFIXES eigen3
          NO_CMAKE_FIND_ROOT_PATH REQUIRED)
if(NOT FASTNAOMI_FETCH_CPPAD)
  find_path(CPPAD_INCLUDE_DIR cppad/cppad.hpp HINTS ${header_folders} NO_CMAKE_FIND_ROOT_PATH)
endif()
if(NOT CPPAD_INCLUDE_DIR)
  include("${CMAKE_CURRENT_LIST_DIR}/FetchCppAD.cmake")
endif()

function(require_version library folder version lowest beyond)
  if(NOT version MATCHES "^[0-9]" OR version VERSION_LESS lowest
     OR NOT version VERSION_LESS beyond)
    string(TOUPPER "${library}_INCLUDE_DIR" variable)
    message(FATAL_ERROR "fastnaomi needs ${library} from ${lowest} and below ${beyond}, but "
                        "${folder} has version '${version}'. Install one in that range, or name "
                        "its folder in the CMake variable ${variable}.")
  endif()
endfunction()

# Eigen 5 moved its version to a file of its own.
set(eigen_version 5)
if(NOT EXISTS "${EIGEN_INCLUDE_DIR}/Eigen/Version")
  file(STRINGS "${EIGEN_INCLUDE_DIR}/Eigen/src/Core/util/Macros.h" lines
       REGEX "^#define EIGEN_(WORLD|MAJOR|MINOR)_VERSION ")
  string(REGEX MATCHALL "[0-9]+" numbers "${lines}")
  list(JOIN numbers "." eigen_version)
endif()
require_version(Eigen "${EIGEN_INCLUDE_DIR}" "${eigen_version}" 3.4 4)

# tape/cppad.hpp replaces private functions of CppAD, so each new release needs checking. The same
# bounds are in pyproject.toml, environment.yml and conda/recipe.yaml.
file(STRINGS "${CPPAD_INCLUDE_DIR}/cppad/configure.hpp" line REGEX "define CPPAD_PACKAGE_STRING")
string(REGEX MATCH "[0-9][0-9.]*" cppad_version "${line}")
require_version(CppAD "${CPPAD_INCLUDE_DIR}" "${cppad_version}" 20250000.2 20260001)
