# The core as a static library, hymik::core. It knows nothing of Python.
cmake_minimum_required(VERSION 3.20)
project(hymik_core LANGUAGES CXX)

set(HYMIK_EIGEN_DIR "" CACHE PATH
  "The folder that holds Eigen/Core (3.4 or later). Empty: cmeel-eigen's, or else the system's.")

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
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen was not found. Run `pip install cmeel-eigen==3.4.1`, "
    "or set HYMIK_EIGEN_DIR to the folder that holds Eigen/Core.")
endif()

find_package(Threads REQUIRED)
find_package(OpenMP COMPONENTS CXX)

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
  src/mixture.cpp
  src/ordering.cpp
  src/parallel.cpp
  src/schedule.cpp
  src/selected_inverse.cpp
  src/solve.cpp
  src/stored_matrix.cpp)
add_library(hymik::core ALIAS hymik_core)
set_target_properties(hymik_core PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(hymik_core PUBLIC cxx_std_17)
target_include_directories(hymik_core PUBLIC include)
target_include_directories(hymik_core SYSTEM PUBLIC "${eigen_dir}")
# The core starts its own threads, and uses only the parts of Eigen that are under the MPL.
target_compile_definitions(hymik_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_link_libraries(hymik_core PRIVATE Threads::Threads)
if(OpenMP_CXX_FOUND)
  target_link_libraries(hymik_core PRIVATE OpenMP::OpenMP_CXX)
else()
  message(WARNING "OpenMP was not found, so each factorisation will run on one thread.")
endif()
if(NOT MSVC)
  target_compile_options(hymik_core PRIVATE -Wall -Wextra)
endif()

# One build of the dense kernels for each instruction set; machine.cpp chooses at run time.
function(hymik_kernels name lanes)
  add_library(hymik_${name} OBJECT src/kernels.cpp)
  set_target_properties(hymik_${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_features(hymik_${name} PRIVATE cxx_std_17)
  target_compile_definitions(hymik_${name} PRIVATE HYMIK_KERNELS=${name} HYMIK_LANES=${lanes})
  if(NOT MSVC)
    target_compile_options(hymik_${name} PRIVATE -ffp-contract=fast -fno-tree-vectorize ${ARGN})
  endif()
  target_sources(hymik_core PRIVATE $<TARGET_OBJECTS:hymik_${name}>)
endfunction()

hymik_kernels(baseline 2)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("int main() { return __builtin_cpu_supports(\"avx512f\"); }" HYMIK_X86)
if(HYMIK_X86 AND NOT MSVC)
  hymik_kernels(avx2 4 -mavx2 -mfma)
  hymik_kernels(avx512 8 -mavx512f -mfma)
  target_compile_definitions(hymik_core PRIVATE HYMIK_X86_KERNELS)
endif()
