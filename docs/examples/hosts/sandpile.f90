! A cell space written per cell, in Fortran. A cell with four grains topples after a random delay, and gives one
! to each neighbour. The order of the topplings is known not to matter, so every seed leaves the same pile.
module sand
  use pdevs
  implicit none
contains
  recursive real(c_double) function delay(context, state, self) bind(c)
    use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_positive_inf
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    type(pdevs_component), intent(inout) :: self
    integer(c_int32_t), pointer :: grains

    call c_f_pointer(state, grains)
    delay = ieee_value(delay, ieee_positive_inf)
    if (grains >= self%influencee_count) delay = pdevs_random_gamma(context, 2.0_c_double, 0.5_c_double)
  end function

  ! A proposal is a number of grains to add.
  recursive subroutine topple(context, state, self) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    type(pdevs_component), intent(inout) :: self
    integer(c_int32_t), pointer :: grains
    integer(c_int32_t), target :: each, lost
    integer(c_size_t) :: slot

    call c_f_pointer(state, grains)
    each = grains / 4_c_int32_t
    lost = -4_c_int32_t * each
    call pdevs_propose(self, PDEVS_SELF, c_loc(lost), c_sizeof(lost))
    do slot = 0, self%influencee_count - 1
      call pdevs_propose(self, slot, c_loc(each), c_sizeof(each))
    end do
    call pdevs_tally(context, 0_c_int32_t, int(each, c_int64_t))
  end subroutine

  recursive subroutine gather(context, state, elapsed, proposals) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    real(c_double), value :: elapsed
    type(pdevs_proposals), value :: proposals
    type(pdevs_proposal), pointer :: items(:)
    integer(c_int32_t), pointer :: grains, more
    integer :: i

    associate (unused => context, unused_too => elapsed)
    end associate
    call c_f_pointer(state, grains)
    call c_f_pointer(proposals%items, items, [proposals%count])
    do i = 1, size(items)
      call c_f_pointer(items(i)%data, more)
      grains = grains + more
    end do
  end subroutine
end module

program sandpile
  use, intrinsic :: iso_fortran_env, only: error_unit
  use sand
  implicit none
  integer, parameter :: side = 9
  integer(c_int32_t), target :: heap = 100, pile(side, side)
  procedure(pdevs_component_time_advance_fn), pointer :: time_advance
  procedure(pdevs_component_internal_fn), pointer :: internal
  procedure(pdevs_reaction_fn), pointer :: reaction
  type(pdevs_grid_def), target :: grid
  type(pdevs_component_def), target :: cell
  type(pdevs_cells_def) :: def
  type(pdevs_view) :: view
  type(pdevs_stats) :: stats
  type(c_ptr) :: model, sim
  integer(c_int32_t) :: space
  integer(c_int) :: status

  time_advance => delay
  internal => topple
  reaction => gather
  grid = pdevs_grid_def(struct_size=c_sizeof(grid), extent=[side, side, 0], neighbourhood=PDEVS_VON_NEUMANN)
  cell = pdevs_component_def(struct_size=c_sizeof(cell), state_size=c_sizeof(heap))
  cell%time_advance = c_funloc(time_advance)
  cell%internal = c_funloc(internal)
  cell%reaction = c_funloc(reaction)
  def%struct_size = c_sizeof(def)
  def%grid = c_loc(grid)
  def%cell = c_loc(cell)
  ! A model's first error sticks, and pdevs_sim_create reports it.
  status = pdevs_model_create(model=model)
  status = pdevs_add_cells(model, PDEVS_NONE, 'pile' // c_null_char, def, space)
  status = pdevs_grid_fill(model, space, pdevs_box([4, 4, 0], [1, 1, 0]), c_loc(heap))

  view = pdevs_view(c_sizeof(view), pdevs_box(extent=[side, side, 0]), size=c_sizeof(heap), data=c_loc(pile))
  stats%struct_size = c_sizeof(stats)
  status = pdevs_sim_create(model, sim=sim)
  if (status == PDEVS_OK) status = pdevs_sim_run(sim, 1e6_c_double)
  if (status == PDEVS_OK) status = pdevs_sim_read(sim, space, view)
  if (status == PDEVS_OK) status = pdevs_sim_stats(sim, stats)
  if (status /= PDEVS_OK) then
    write (error_unit, '(a)') pdevs_text(pdevs_sim_error(sim))
    error stop 1
  end if
  print '(9i2)', pile
  print '(a, i0)', 'topplings: ', stats%tallies(1)
  call pdevs_sim_destroy(sim)
  call pdevs_model_destroy(model)
end program
