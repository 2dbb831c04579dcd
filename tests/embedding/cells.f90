! What the Fortran examples do not call: the distributions, reads of influencers, a multi and Cell-DEVS.
module probes
  use pdevs
  implicit none
  integer, parameter :: laws = 8, draws = 4000
  real(c_double), parameter :: one = 1
contains
  ! Cell 1 of a row of three proposes to itself the means of its draws, and then what it sees.
  recursive subroutine probe(context, state, self) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    type(pdevs_component), intent(inout) :: self
    real(c_double), target :: found(2 * laws)
    real(c_double), pointer :: own, west, east
    integer(c_int64_t) :: position(3)
    integer :: i

    found = 0
    do i = 1, draws
      found(:laws) = found(:laws) + [real(c_double) :: pdevs_random_integer(context, -2_c_int64_t, 8_c_int64_t), &
        pdevs_random_normal(context, 5 * one, 2 * one), pdevs_random_lognormal(context, one, one / 2), &
        pdevs_random_gamma(context, 3 * one, 2 * one), pdevs_random_weibull(context, 2 * one, 3 * one), &
        pdevs_random_poisson(context, 7 * one), pdevs_random_binomial(context, 40_c_int64_t, one / 4), &
        pdevs_random_choice(context, [one, 0 * one, 3 * one], 3_c_size_t)] / draws
    end do
    call c_f_pointer(state, own)
    call c_f_pointer(pdevs_influencer(self, 0_c_size_t), west)
    call c_f_pointer(pdevs_influencer_at(self, 2_c_int64_t), east)
    call pdevs_cell_position(context, position)
    found(laws + 1:) = [real(c_double) :: own, west, east, position(1), self%influencer_count, &
      pdevs_influencer_elapsed(self, 1_c_size_t), pdevs_influencer_index(self, 1_c_size_t), &
      pdevs_influencee_index(self, 0_c_size_t)]
    call pdevs_propose_to(self, context%index, c_loc(found), c_sizeof(found))
  end subroutine

  recursive real(c_double) function wait(context, state, self) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    type(pdevs_component), intent(inout) :: self
    real(c_double), pointer :: delay

    call c_f_pointer(state, delay)
    wait = delay + context%time * real(self%influencer_count, c_double)
  end function

  ! At times 0 and 1 a cell announces the weighted sum of what it has heard. The second cancels the first.
  recursive subroutine weigh(context, state, step) bind(c)
    type(pdevs_context), intent(inout) :: context
    type(c_ptr), value :: state
    type(pdevs_celldevs_step), intent(inout) :: step
    type(pdevs_neighbours) :: list
    type(pdevs_neighbour), pointer :: items(:)
    real(c_double), pointer :: own, heard(:)

    list = pdevs_celldevs_neighbours(context)
    call c_f_pointer(list%items, items, [list%count])
    call c_f_pointer(step%neighbours, heard, [list%count])
    call c_f_pointer(state, own)
    own = own + sum(items%weight * heard)
    if (.not. step%woken) return
    call pdevs_celldevs_cancel(context, step, 0 * one)
    step%announce_after = 2
    if (context%time < 1) step%wake_after = 1
  end subroutine
end module

program cells
  use probes
  implicit none
  procedure(pdevs_component_time_advance_fn), pointer :: time_advance
  procedure(pdevs_component_internal_fn), pointer :: internal
  procedure(pdevs_celldevs_fn), pointer :: local
  real(c_double), target :: states(2 * laws, 0:2) = 0, first = 1
  integer(c_int64_t), target :: others(2) = [0, 2]
  type(pdevs_neighbour), target :: items(2) = [pdevs_neighbour(0, 2), pdevs_neighbour(1, 3)]
  type(pdevs_neighbours), target :: lists(2)
  type(pdevs_component_def), target :: cell
  type(pdevs_grid_def), target :: grid
  type(pdevs_cells_def) :: space
  type(pdevs_celldevs_def) :: irregular
  type(pdevs_member_def) :: member
  type(c_ptr) :: model, sim
  integer(c_int32_t) :: root, row, multi, land, type
  integer(c_int) :: status
  integer :: i

  time_advance => wait
  internal => probe
  local => weigh
  states(1, :) = [100, 3, 200]
  cell = pdevs_component_def(struct_size=c_sizeof(cell), state_size=c_sizeof(states) / 3)
  cell%time_advance = c_funloc(time_advance)
  cell%internal = c_funloc(internal)
  grid = pdevs_grid_def(struct_size=c_sizeof(grid), extent=[3, 0, 0])
  space%struct_size = c_sizeof(space)
  space%grid = c_loc(grid)
  space%cell = c_loc(cell)
  space%default_state = c_loc(states(1, 0))
  lists = [pdevs_neighbours(c_loc(items), 1), pdevs_neighbours(c_loc(items), 2)]
  irregular%struct_size = c_sizeof(irregular)
  irregular%state_size = c_sizeof(first)
  irregular%default_state = c_loc(first)
  irregular%local = c_funloc(local)
  irregular%neighbours = c_loc(lists)
  irregular%cell_count = 2

  status = pdevs_model_create(model=model)
  status = pdevs_add_coupled(model, PDEVS_NONE, id=root)
  status = pdevs_add_cells(model, root, def=space, id=row)
  status = pdevs_add_multi(model, root, id=multi)
  status = pdevs_define_component(model, cell, type)
  do i = 0, 2
    status = pdevs_grid_fill(model, row, pdevs_box([i, 0, 0], [1, 0, 0]), c_loc(states(1, i)))
    member = pdevs_member_def(c_sizeof(member), c_loc(states(1, i)))
    if (i == 1) member = pdevs_member_def(c_sizeof(member), member%state, 0, c_loc(others), 2, c_loc(others), 2)
    status = pdevs_multi_add(model, multi, type, member)
  end do
  status = pdevs_add_celldevs(model, root, def=irregular, id=land)
  call check(pdevs_sim_create(model, sim=sim))
  call check(pdevs_sim_run(sim, 3 * one))

  call check_probe(row)
  call check_probe(multi)
  ! Cell 0 goes 1, 3, 5, 15. Cell 1 goes 1, 6, 11, and at time 3 adds 2 * 5 + 3 * 11.
  call read_cell(land, c_sizeof(first))
  if (nint(states(1, 1)) /= 54) error stop 'Cell-DEVS'
  call pdevs_sim_destroy(sim)
  call pdevs_model_destroy(model)

contains
  subroutine check(result)
    integer(c_int), intent(in) :: result
    if (result /= PDEVS_OK) error stop pdevs_text(pdevs_sim_error(sim))
  end subroutine

  subroutine read_cell(node, size)
    integer(c_int32_t), intent(in) :: node
    integer(c_size_t), intent(in) :: size
    type(pdevs_view) :: view

    states = 0
    view = pdevs_view(c_sizeof(view), pdevs_box([1, 0, 0], [1, 0, 0]), size=size, data=c_loc(states(1, 1)))
    call check(pdevs_sim_read(sim, node, view))
  end subroutine

  subroutine check_probe(node)
    integer(c_int32_t), intent(in) :: node
    real(c_double), parameter :: means(laws) = [real(c_double) :: 3, 5, exp(1.125), 6, 3 * gamma(1.5), 7, 10, 1.5]

    call read_cell(node, cell%state_size)
    if (any(abs(states(:laws, 1) / means - 1) > 0.07)) error stop 'the means of the draws'
    if (any(nint(states(laws + 1:, 1)) /= [3, 100, 200, 1, 2, 3, 2, 0])) error stop 'the influencers'
  end subroutine
end program
