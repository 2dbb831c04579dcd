# .ci/stages/consumers copies this out of the checkout, with two of the examples.
cmake_minimum_required(VERSION 3.16)
project(consumer C Fortran)
find_package(pdevs 1.0 REQUIRED COMPONENTS static mpi)

add_executable(shared main.c)
target_link_libraries(shared pdevs::pdevs)
add_executable(static main.c)
target_link_libraries(static pdevs::static)
add_executable(ranks ranks.c)
target_link_libraries(ranks pdevs::mpi)
add_executable(reservoir ${pdevs_FORTRAN_MODULE} reservoir.f90)
target_link_libraries(reservoir pdevs::pdevs)
