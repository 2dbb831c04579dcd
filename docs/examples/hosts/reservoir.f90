! A Fortran host with a model in Fortran: a row of reservoirs, each of which passes half of its water on to the
! next in every step. The host pours rain in and reads the levels into one row of its own 2-D array.
module cascade
  use pdevs
  implicit none
contains
  recursive subroutine flow(context, block) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(pdevs_block), intent(inout) :: block
    type(c_ptr), pointer :: before(:), after(:)
    real(c_double), pointer :: old(:), new(:)
    integer(c_int32_t) :: x

    call c_f_pointer(block%before, before, [1])
    call c_f_pointer(block%after, after, [1])
    ! A shared field can be read beyond the block, so `old` starts one cell early.
    call c_f_pointer(transfer(transfer(before(1), 0_c_intptr_t) - c_sizeof(0.0_c_double), c_null_ptr), &
                     old, [block%width + 1])
    call c_f_pointer(after(1), new, [block%width])
    do x = 1, block%width
      new(x) = (old(x) + old(x + 1)) / 2
      if (abs(new(x) - old(x + 1)) > 0) then
        call pdevs_bounds_add(block%changed, x - 1_c_int32_t, 0_c_int32_t, 0_c_int32_t)
        call pdevs_tally(context, 0_c_int32_t, 1_c_int64_t)
      end if
    end do
  end subroutine
end module

program reservoir
  use, intrinsic :: iso_fortran_env, only: error_unit
  use cascade
  implicit none
  integer, parameter :: cells = 6, days = 4
  real(c_double), target :: rain, levels(days, cells)
  character(kind=c_char, len=6), target :: field_name = 'level' // c_null_char
  type(pdevs_field_def), target :: field
  type(pdevs_grid_def), target :: grid
  type(pdevs_sweep_def) :: def
  procedure(pdevs_sweep_fn), pointer :: step
  type(pdevs_view) :: inlet, row
  type(pdevs_stats) :: stats
  type(c_ptr) :: model, sim
  integer(c_int32_t) :: space
  integer(c_int) :: status
  integer :: day

  field = pdevs_field_def(name=c_loc(field_name), size=c_sizeof(rain), shared=.true.)
  grid = pdevs_grid_def(struct_size=c_sizeof(grid), extent=[cells, 0, 0])
  def%struct_size = c_sizeof(def)
  def%grid = c_loc(grid)
  def%state_size = c_sizeof(rain)
  def%fields = c_loc(field)
  def%field_count = 1
  step => flow
  def%step = c_funloc(step)
  ! A model's first error sticks, and pdevs_sim_create reports it.
  status = pdevs_model_create(model=model)
  status = pdevs_add_sweep(model, PDEVS_NONE, 'cascade' // c_null_char, def, space)
  call check(pdevs_sim_create(model, sim=sim))

  inlet%struct_size = c_sizeof(inlet)
  inlet%size = c_sizeof(rain)
  inlet%box%extent(1) = 1
  inlet%data = c_loc(rain)
  row = inlet
  row%box%extent(1) = cells
  row%stride(1) = days * c_sizeof(rain)

  do day = 1, days
    call check(pdevs_sim_read(sim, space, inlet))
    rain = rain + 16
    call check(pdevs_sim_write(sim, space, inlet))
    call check(pdevs_sim_run(sim, real(day, c_double)))
    row%data = c_loc(levels(day, 1))
    call check(pdevs_sim_read(sim, space, row))
  end do
  print '(a, i0, a, 6f6.1)', ('day ', day, ':', levels(day, :), day = 1, days)

  stats%struct_size = c_sizeof(stats)
  call check(pdevs_sim_stats(sim, stats))
  print '(a, i0)', 'changes of level: ', stats%tallies(1)
  status = pdevs_sim_inject(sim, 0.0_c_double, 0_c_int32_t, c_null_ptr, 0_c_size_t)
  print '(2a)', 'input to a port that is not there: ', pdevs_text(pdevs_status_name(status))
  call pdevs_sim_destroy(sim)
  call pdevs_model_destroy(model)

contains
  subroutine check(result)
    integer(c_int), intent(in) :: result
    if (result == PDEVS_OK) return
    write (error_unit, '(a)') pdevs_text(pdevs_sim_error(sim))
    error stop 1
  end subroutine
end program
