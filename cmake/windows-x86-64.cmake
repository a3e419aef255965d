# Cross-compiles for Windows with Clang and the libraries of Debian's g++-mingw-w64-x86-64-posix,
# and runs under Wine. The environment variable CXX names the Clang.
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_CXX_COMPILER_TARGET x86_64-w64-mingw32)
set(CMAKE_CROSSCOMPILING_EMULATOR wine)

# Debian has two variants of MinGW's libraries, and only this one has std::thread.
file(GLOB mingw /usr/lib/gcc/x86_64-w64-mingw32/*-posix)
set(CMAKE_CXX_FLAGS_INIT "-nostdinc++ -isystem ${mingw}/include/c++")
string(APPEND CMAKE_CXX_FLAGS_INIT " -isystem ${mingw}/include/c++/x86_64-w64-mingw32")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-fuse-ld=lld -static -pthread -L${mingw}")
