cmake_minimum_required(VERSION 3.20)
project(hymik_tests LANGUAGES CXX)

option(HYMIK_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

# With no build type, Eigen's assertions stay on, and -O1 is the quickest to compile and then run.
if(NOT CMAKE_BUILD_TYPE AND NOT MSVC)
  add_compile_options(-O1)
endif()
if(HYMIK_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-omit-frame-pointer -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

enable_testing()
add_subdirectory(.. hymik)
add_subdirectory(../examples examples)

add_executable(core_tests assembly.cpp check.cpp dense.cpp design.cpp engine.cpp gaussian.cpp
  multigrid.cpp)
target_link_libraries(core_tests PRIVATE hymik::core)

# These look inside the core.
target_sources(core_tests PRIVATE batch_kernels.cpp pack.cpp parallel.cpp)
target_include_directories(core_tests PRIVATE ../src)
set_source_files_properties(pack.cpp PROPERTIES
  COMPILE_DEFINITIONS $<$<BOOL:${HYMIK_INTRINSICS}>:HYMIK_INTRINSICS> SKIP_PRECOMPILE_HEADERS ON)

# Reading Eigen's headers is much of the time that each file takes.
foreach(target hymik_core core_tests)
  target_precompile_headers(${target} PRIVATE ../include/hymik/types.hpp)
endforeach()

if(HYMIK_TARGETS_X86)
  foreach(kernels baseline avx2 avx512)
    add_test(NAME core_${kernels} COMMAND core_tests ${kernels})
    set_tests_properties(core_${kernels} PROPERTIES
      ENVIRONMENT HYMIK_KERNELS=${kernels} SKIP_RETURN_CODE 77)
  endforeach()
else()
  add_test(NAME core COMMAND core_tests)
endif()
