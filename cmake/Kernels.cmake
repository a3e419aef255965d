# The target `generated_kernels`, which puts naomi_generated.hpp in the build folder. That file is
# the same for every platform, so a cross-compilation can take it from a native build.
if(FASTNAOMI_KERNELS)
  add_custom_command(OUTPUT naomi_generated.hpp
                     COMMAND "${CMAKE_COMMAND}" -E copy "${FASTNAOMI_KERNELS}" naomi_generated.hpp
                     DEPENDS "${FASTNAOMI_KERNELS}")
elseif(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(FATAL_ERROR "A cross-compilation cannot run the generator of kernels. Make the target "
                      "generated_kernels in a native build and set FASTNAOMI_KERNELS to its "
                      "naomi_generated.hpp, or set CMAKE_CROSSCOMPILING_EMULATOR.")
else()
  add_executable(generate_kernels cpp/src/generate_kernels.cpp)
  target_link_libraries(generate_kernels PRIVATE engine)
  target_compile_options(generate_kernels PRIVATE ${gcc_style}-O0)
  add_custom_command(OUTPUT naomi_generated.hpp COMMAND generate_kernels naomi_generated.hpp
                     DEPENDS generate_kernels COMMENT "Differentiating the kernels with CppAD")
endif()
add_custom_target(generated_kernels DEPENDS naomi_generated.hpp)
