!> Options, text and output as the C functions pass them. bridge.h describes each procedure.
module pynag_option_bridge
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_char, c_null_char, c_ptr, c_null_ptr, c_loc
   use pynag_option_names, only: option_count
   use pynag_keywords, only: keyword_t, options_t, outcome_t, option_accepted, option_invalid, set_keyword, range_text
   use pynag_sparse_keywords, only: sparse_keywords
   use pynag_dense_keywords, only: dense_keywords, least_squares_keywords
   use pynag_option_parser, only: parse_option, find_keyword
   use pynag_option_file, only: option_file_t, take_line
   use pynag_text, only: lower_case
   use pynag_lines, only: lines_t, to_monitoring
   implicit none (type, external)
   private
   public :: style_t, text_room, store_length, checks_none, checks_all, unpacked, from_c, to_c, write_to_c, address_of

   integer, parameter :: text_room = 256, store_length = 475
   integer, parameter :: checks_none = 0, checks_all = 2
   integer, parameter :: in_range = 0, outside_one_sided = 1, outside_from_zero = 2, outside_two_sided = 3
   integer, parameter :: unframed = -1

   type, bind(c) :: style_t
      integer(c_int) :: list, checks, long_majors, long_minors, to_print_fun
   end type style_t

   interface
      subroutine write_line(sink, monitoring, text, length) bind(c, name="pynag_c_write")
         import :: c_ptr, c_int, c_char
         implicit none (type, external)
         type(c_ptr), value :: sink
         integer(c_int), value :: monitoring, length
         character(kind=c_char, len=1), intent(in) :: text(length)
      end subroutine write_line
   end interface
contains
   pure type(options_t) function unpacked(store) result(options)
      real(c_double), intent(in) :: store(store_length)
      options = options_t(store(option_count + 1:2*option_count) /= 0, store(:option_count))
   end function unpacked

   pure subroutine pack_options(options, store)
      type(options_t), intent(in) :: options
      real(c_double), intent(inout) :: store(store_length)
      store(:option_count) = options%value
      store(option_count + 1:2*option_count) = merge(1, 0, options%given)
   end subroutine pack_options

   pure integer function length_of(string) result(length)
      character(kind=c_char, len=1), intent(in) :: string(*)
      length = 0
      do while (string(length + 1) /= c_null_char)
         length = length + 1
      end do
   end function length_of

   pure function from_c(string) result(text)
      character(kind=c_char, len=1), intent(in) :: string(*)
      character(len=length_of(string)) :: text
      integer :: k
      do k = 1, len(text)
         text(k:k) = string(k)
      end do
   end function from_c

   pure subroutine to_c(text, string)
      character(len=*), intent(in) :: text
      character(kind=c_char, len=1), intent(out) :: string(text_room)
      integer :: length
      length = min(len_trim(text), text_room - 1)
      string(:length + 1) = transfer(text(:length) // c_null_char, string, length + 1)
   end subroutine to_c

   !> Of a contiguous array that outlives the call. Null if it is empty or unallocated.
   type(c_ptr) function address_of(array)
      real(c_double), intent(in), target, optional :: array(:)
      address_of = c_null_ptr
      if (.not. present(array)) return
      if (size(array) > 0) address_of = c_loc(array(1))
   end function address_of

   subroutine write_to_c(lines, sink)
      type(lines_t), intent(inout) :: lines
      type(c_ptr), intent(in) :: sink
      integer :: k
      do k = 1, lines%count
         associate (line => lines%items(k))
            call write_line(sink, merge(1, 0, line%destination == to_monitoring), line%text, len_trim(line%text))
         end associate
      end do
      lines%count = 0
   end subroutine write_to_c

   pure type(keyword_t) function named(keywords, name)
      type(keyword_t), intent(in) :: keywords(:)
      character(kind=c_char, len=1), intent(in) :: name(*)
      named = keywords(find_keyword(keywords, lower_case(from_c(name))))
   end function named

   integer(c_int) function set_option(store, sparse, name, value, range) result(verdict) &
      bind(c, name="pynag_c_set_option")
      real(c_double), intent(inout) :: store(store_length)
      integer(c_int), value :: sparse
      character(kind=c_char, len=1), intent(in) :: name(*)
      real(c_double), value :: value
      character(kind=c_char, len=1), intent(out) :: range(text_room)
      type(options_t) :: options
      type(outcome_t) :: outcome
      type(keyword_t) :: keyword
      if (sparse /= 0) then
         keyword = named(sparse_keywords, name)
      else
         keyword = named(least_squares_keywords, name)
      end if
      options = unpacked(store)
      call set_keyword(options, keyword, value, outcome)
      call pack_options(options, store)
      verdict = in_range
      if (outcome%verdict == option_accepted) return
      call to_c(range_text(keyword), range)
      verdict = merge(outside_from_zero, outside_two_sided, keyword%range%lowest == 0)
      if (keyword%range%highest == huge(value)) verdict = outside_one_sided
   end function set_option

   pure real(c_double) function get_option(store, name, otherwise) bind(c, name="pynag_c_get_option")
      real(c_double), intent(in) :: store(store_length)
      character(kind=c_char, len=1), intent(in) :: name(*)
      real(c_double), value :: otherwise
      type(options_t) :: options
      type(keyword_t) :: keyword
      options = unpacked(store)
      keyword = named(dense_keywords, name)
      get_option = merge(options%value(keyword%option), otherwise, options%given(keyword%option))
   end function get_option

   integer(c_int) function option_line(store, stage, number, text, cause) result(valid) &
      bind(c, name="pynag_c_option_line")
      real(c_double), intent(inout) :: store(store_length)
      integer(c_int), intent(inout) :: stage
      integer(c_int), value :: number
      character(kind=c_char, len=1), intent(in) :: text(*)
      character(kind=c_char, len=1), intent(out) :: cause(text_room)
      type(options_t) :: options
      type(outcome_t) :: outcome
      type(option_file_t) :: file
      options = unpacked(store)
      if (stage == unframed) then
         call parse_option(dense_keywords, from_c(text), options, outcome)
      else
         file = option_file_t(stage=stage, lines=number - 1)
         call take_line(file, dense_keywords, from_c(text), options, outcome)
         stage = file%stage
      end if
      call pack_options(options, store)
      call to_c(outcome%cause, cause)
      valid = merge(0, 1, outcome%verdict == option_invalid)
   end function option_line
end module pynag_option_bridge
