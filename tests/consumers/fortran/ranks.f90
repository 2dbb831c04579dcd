! pdevs::mpi must bring Fortran's MPI with it.
program ranks
  use mpi
  implicit none
  logical :: started
  integer :: error
  call mpi_initialized(started, error)
  if (started) error stop 1
end program
