// The same program as C++.
#include "runner.c"
