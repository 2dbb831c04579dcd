# A project without C, under the oldest policies that this CMake takes.
if(CMAKE_VERSION VERSION_LESS 4.0)
  cmake_minimum_required(VERSION 3.0)
else()
  cmake_minimum_required(VERSION 3.5)
endif()
project(consumer Fortran)
find_package(pdevs 1.0 REQUIRED COMPONENTS static mpi)

add_executable(reservoir ${pdevs_FORTRAN_MODULE} ../reservoir.f90)
target_compile_options(reservoir PRIVATE -fdefault-integer-8 -std=f2018)
target_link_libraries(reservoir pdevs::static)
add_executable(ranks ranks.f90)
target_link_libraries(ranks pdevs::mpi)
