"""The kernel's requests and our replies: see fortran/binding/requests.f90 and fortran/sqp/exchange.f90."""

ROWS, JACOBIAN, OBJECTIVE, GRADIENT, HESSIAN, SURVEY = 1, 2, 4, 8, 16, 32
ANYTHING = 63
TEXT, ITERATE, DONE = 64, 128, 256

OK, UNDEFINED, STOP = range(3)
