# Downloads one release of CppAD and sets CPPAD_INCLUDE_DIR, for Windows, where PyPI has no wheel
# of it. Without a network, FETCHCONTENT_SOURCE_DIR_CPPAD can name a copy of that release.
block(PROPAGATE CPPAD_INCLUDE_DIR)
  set(cppad_version 20250000.2)
  set(expected_checksum 412f5c219186e1c8dc3f12d3ce04bb02194c5dfdc739535bee28a38a90399c17)

  # Naming a subfolder that does not exist keeps CppAD's own build out of ours.
  include(FetchContent)
  FetchContent_Declare(cppad SOURCE_SUBDIR headers-only
    URL "https://github.com/coin-or/CppAD/archive/refs/tags/${cppad_version}.tar.gz")
  FetchContent_MakeAvailable(cppad)

  # The checksum is of the headers, so it holds however the release was packed.
  set(source "${cppad_SOURCE_DIR}/include")
  file(GLOB_RECURSE headers RELATIVE "${source}" "${source}/cppad/*.hpp")
  set(checksums "")
  foreach(header IN LISTS headers)
    file(SHA256 "${source}/${header}" checksum)
    string(APPEND checksums ${checksum})
  endforeach()
  string(SHA256 checksum "${checksums}")
  if(NOT checksum STREQUAL expected_checksum)
    message(FATAL_ERROR "${source} does not hold the headers of CppAD ${cppad_version}.")
  endif()

  # What CppAD's own configuration finds on a 64-bit system, less every optional service.
  foreach(setting cppad_cppadvector cppad_debug_and_release_01 use_cplusplus_2017_ok
                  compiler_has_conversion_warn cppad_c_compiler_gnu_flags)
    set(${setting} 1)
  endforeach()
  foreach(setting cppad_has_adolc cppad_has_colpack cppad_has_eigen cppad_has_ipopt
                  cppad_boostvector cppad_stdvector cppad_eigenvector cppad_has_gettimeofday
                  cppad_has_mkstemp cppad_has_tmpnam_s cppad_c_compiler_msvc_flags
                  cppad_is_same_tape_addr_type_size_t cppad_is_same_unsigned_int_size_t)
    set(${setting} 0)
  endforeach()
  set(cppad_tape_addr_type "unsigned int")
  set(cppad_tape_id_type "unsigned int")
  set(cppad_max_num_threads 48)
  set(cppad_c_compiler_cmd cc)

  set(CPPAD_INCLUDE_DIR "${PROJECT_BINARY_DIR}/cppad-include")
  file(COPY "${source}/cppad" DESTINATION "${CPPAD_INCLUDE_DIR}" FILES_MATCHING PATTERN "*.hpp")
  configure_file("${source}/cppad/configure.hpp.in" "${CPPAD_INCLUDE_DIR}/cppad/configure.hpp" @ONLY)
endblock()
