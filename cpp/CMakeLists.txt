# The core as a static library, hymik::core. It knows nothing of Python.
cmake_minimum_required(VERSION 3.20)
project(hymik_core LANGUAGES CXX)

set(HYMIK_EIGEN_DIR "" CACHE PATH
  "The folder that holds Eigen/Core (3.4 or later). Empty: cmeel-eigen's, or else the system's.")
option(HYMIK_OPENMP "Run on OpenMP's threads if it is found. Otherwise: the standard library's." ON)
option(HYMIK_INTRINSICS "Build the kernels from intrinsics, as Microsoft's compiler must." OFF)

set(eigen_dir "${HYMIK_EIGEN_DIR}")
if(NOT eigen_dir)
  find_package(Python QUIET COMPONENTS Interpreter)
  if(Python_Interpreter_FOUND)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
      OUTPUT_VARIABLE eigen_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
endif()
if(NOT eigen_dir)
  find_path(eigen_dir_found Eigen/Core PATH_SUFFIXES eigen3)
  set(eigen_dir "${eigen_dir_found}")
endif()
file(TO_CMAKE_PATH "${eigen_dir}" eigen_dir)
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen was not found. Run `pip install cmeel-eigen==3.4.1`, "
    "or set HYMIK_EIGEN_DIR to the folder that holds Eigen/Core.")
endif()

# These are compiled once for each instruction set; see src/instruction_set.hpp.
set(vector_sources
  src/multigrid/batch_kernels.cpp
  src/kernels.cpp)

add_library(hymik_core STATIC
  src/analysis.cpp
  src/buffer.cpp
  src/dense.cpp
  src/design.cpp
  src/design_links.cpp
  src/design_map.cpp
  src/design_products.cpp
  src/effect_pairs.cpp
  src/engine.cpp
  src/factorise.cpp
  src/gaussian.cpp
  src/joint.cpp
  src/kriging.cpp
  src/kronecker.cpp
  src/machine.cpp
  src/mixing.cpp
  src/mixture.cpp
  src/multigrid/batch.cpp
  src/multigrid/cycle.cpp
  src/multigrid/multigrid.cpp
  src/multigrid/operator.cpp
  src/multigrid/plane.cpp
  src/multigrid/rows.cpp
  src/ordering.cpp
  src/parallel.cpp
  src/root.cpp
  src/schedule.cpp
  src/selected_inverse.cpp
  src/slopes.cpp
  src/solve.cpp
  src/stored_matrix.cpp
  src/whitened.cpp)
add_library(hymik::core ALIAS hymik_core)
set_target_properties(hymik_core PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(hymik_core PUBLIC cxx_std_17)
target_include_directories(hymik_core PUBLIC include)
target_include_directories(hymik_core SYSTEM PUBLIC "${eigen_dir}")
# The core starts its own threads, and uses only the parts of Eigen that are under the MPL.
target_compile_definitions(hymik_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
if(MSVC)
  # The sources have Greek letters, and Eigen's templates pass the usual limit on sections.
  target_compile_options(hymik_core PUBLIC /utf-8 /bigobj /permissive-)
  target_compile_definitions(hymik_core PRIVATE _CRT_SECURE_NO_WARNINGS)
else()
  target_compile_options(hymik_core PRIVATE -Wall -Wextra)
endif()

# Sources of the core that need flags of their own, and no Eigen.
function(hymik_objects target)
  add_library(${target} OBJECT ${ARGN})
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_include_directories(${target} PRIVATE include)
  target_sources(hymik_core PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

hymik_objects(hymik_team src/team.cpp)
find_package(Threads REQUIRED)
target_link_libraries(hymik_team PRIVATE Threads::Threads)
target_link_libraries(hymik_core PRIVATE Threads::Threads)
if(HYMIK_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(HYMIK_OPENMP AND OpenMP_CXX_FOUND)
  target_link_libraries(hymik_team PRIVATE OpenMP::OpenMP_CXX)
  target_link_libraries(hymik_core INTERFACE $<LINK_ONLY:OpenMP::OpenMP_CXX>)
else()
  message(STATUS "Without OpenMP, hymik runs on the standard library's threads.")
endif()

# The compiler is asked, because CMAKE_SYSTEM_PROCESSOR names the host when a Mac or Visual Studio
# builds for another processor. A universal macOS build fails this, and has only the baseline.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" HYMIK_TARGETS_X86)

# hymik_instruction_set(name lanes GNU flags... MICROSOFT flags...)
function(hymik_instruction_set name lanes)
  cmake_parse_arguments(flags "" "" "GNU;MICROSOFT" ${ARGN})
  hymik_objects(hymik_${name} ${vector_sources})
  target_compile_definitions(hymik_${name} PRIVATE HYMIK_SET=${name} HYMIK_LANES=${lanes}
    $<$<BOOL:${HYMIK_TARGETS_X86}>:HYMIK_X86> $<$<BOOL:${HYMIK_INTRINSICS}>:HYMIK_INTRINSICS>)
  set(flags -ffp-contract=fast -fno-tree-vectorize ${flags_GNU})
  if(MSVC AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    list(TRANSFORM flags PREPEND /clang:)
  elseif(MSVC)
    set(flags /utf-8 ${flags_MICROSOFT})
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT HYMIK_TARGETS_X86)
    # GCC would move a tile's loads to the top of its loop, and then run out of registers.
    list(APPEND flags -fno-schedule-insns)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND WIN32)
    # GCC spills wide vectors with aligned moves, but cannot align the stack for them on Windows.
    list(APPEND flags -Wa,-muse-unaligned-vector-move)
  endif()
  target_compile_options(hymik_${name} PRIVATE ${flags})
endfunction()

hymik_instruction_set(baseline 2)
if(HYMIK_TARGETS_X86)
  hymik_instruction_set(avx2 4 GNU -mavx2 -mfma MICROSOFT /arch:AVX2)
  hymik_instruction_set(avx512 8 GNU -mavx512f -mfma MICROSOFT /arch:AVX512)
  target_compile_definitions(hymik_core PRIVATE HYMIK_X86)
endif()
