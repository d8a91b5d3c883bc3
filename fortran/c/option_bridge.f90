!> Options as the C functions pass them. bridge.h describes each procedure.
module pynag_option_bridge
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_char
   use pynag_option_names, only: option_count
   use pynag_keywords, only: keyword_t, options_t, outcome_t, option_accepted, option_invalid, set_keyword, range_text
   use pynag_sparse_keywords, only: sparse_keywords
   use pynag_dense_keywords, only: dense_keywords, least_squares_keywords
   use pynag_option_parser, only: parse_option, find_keyword
   use pynag_option_file, only: option_file_t, take_line
   use pynag_text, only: lower_case
   use pynag_c_values, only: text_room, from_c, to_c
   implicit none (type, external)
   private
   public :: style_t, store_length, checks_none, checks_all, unpacked

   integer, parameter :: store_length = 475
   integer, parameter :: checks_none = 0, checks_all = 2
   integer, parameter :: in_range = 0, outside_one_sided = 1, outside_from_zero = 2, outside_two_sided = 3
   integer, parameter :: unframed = -1

   type, bind(c) :: style_t
      integer(c_int) :: list, checks, long_majors, long_minors, to_print_fun
   end type style_t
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
