cmake_minimum_required(VERSION 3.20)
project(hymik_example LANGUAGES CXX)

# The core's own tests build this folder too, and have added the library by then.
if(NOT TARGET hymik::core)
  add_subdirectory(.. hymik)
endif()

add_executable(constrained_field constrained_field.cpp)
target_link_libraries(constrained_field PRIVATE hymik::core)

enable_testing()
add_test(NAME example COMMAND constrained_field)
