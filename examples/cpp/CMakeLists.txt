cmake_minimum_required(VERSION 3.18)
project(so3check_cpp LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()
option(NATIVE "Use the vector instructions of this machine" ON)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# One translation unit for each target parses Eigen once, and inlines across files.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.9 REQUIRED)

add_compile_options(-Wall -Wextra)
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native HAS_MARCH_NATIVE)
if(NATIVE AND HAS_MARCH_NATIVE)
  add_compile_options(-march=native)
endif()

# Eigen's own packets do not fit three rows; the compiler does better across the tangents.
add_compile_definitions(EIGEN_DONT_VECTORIZE)
include_directories(src)
link_libraries(Eigen3::Eigen)

add_library(engine OBJECT
  src/dynamics/extremal.cpp
  src/dynamics/flow.cpp
  src/dynamics/implicit.cpp
  src/dynamics/integrator.cpp
  src/dynamics/phase.cpp
  src/dynamics/so3.cpp
  src/solver/descent.cpp
  src/solver/model.cpp
  src/solver/path.cpp
  src/solver/problem.cpp
  src/solver/shooting.cpp
  src/solver/solve.cpp
  src/solver/starts.cpp)

add_library(protocol OBJECT src/protocol/calls.cpp src/protocol/main.cpp src/protocol/values.cpp)
target_link_libraries(protocol PRIVATE nlohmann_json::nlohmann_json)
# Little time is spent here when running, and much when compiling.
target_compile_options(protocol PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(so3check-cpp)
target_link_libraries(so3check-cpp PRIVATE engine protocol)
