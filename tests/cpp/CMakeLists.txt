# The engine's unit tests. scripts/test-cpp builds and runs them.
find_package(doctest CONFIG REQUIRED)

add_executable(unit_tests main.cpp test_batch.cpp test_cholesky.cpp test_dissection.cpp
               test_edge_pushing.cpp)
foreach(source outer_products outer_products_run sparse_sums sparse_sums_run sum_packing)
  target_sources(unit_tests PRIVATE "${PROJECT_SOURCE_DIR}/cpp/src/${source}.cpp")
endforeach()
add_dependencies(unit_tests generated_kernels)
target_link_libraries(unit_tests PRIVATE engine doctest::doctest)
target_compile_definitions(unit_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
# The arithmetic of exp, log and the factor is compiled as it ships. The rest is mostly doctest,
# Eigen and CppAD, which are slow to optimise.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(test_dissection.cpp test_edge_pushing.cpp PROPERTIES COMPILE_OPTIONS -O1)

# On x86-64 a program runs twice, because it holds both AVX2 and portable code.
function(add_runs program)
  add_test(NAME ${program} COMMAND ${program})
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_test(NAME ${program}_portable COMMAND ${program})
    set_tests_properties(${program}_portable PROPERTIES ENVIRONMENT FASTNAOMI_NO_AVX2=1)
  endif()
endfunction()
add_runs(unit_tests)

if(FASTNAOMI_ENGINE_TESTS)
  add_executable(engine_tests main.cpp test_naomi.cpp)
  target_link_libraries(engine_tests PRIVATE engine_code doctest::doctest)
  add_runs(engine_tests)
endif()
