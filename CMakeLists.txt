cmake_minimum_required(VERSION 3.20)
project(hymik LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
add_subdirectory(cpp)

pybind11_add_module(_core NO_EXTRAS
  cpp/bindings/convert.cpp
  cpp/bindings/engine.cpp
  cpp/bindings/gaussian.cpp
  cpp/bindings/module.cpp
  cpp/bindings/multigrid.cpp
  cpp/bindings/sampling.cpp)
target_link_libraries(_core PRIVATE hymik::core)
install(TARGETS _core LIBRARY DESTINATION hymik)
