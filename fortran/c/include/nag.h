/* pynag's C interface: everything that a program needs. pynag is independent of NAG. */
#ifndef PYNAG_NAG_H
#define PYNAG_NAG_H

#include <stdio.h> /* programs that include nothing else still print */

#include "nag_types.h"
#include "nag_stdlib.h"
#include "nage04.h"
#include "nagx04.h"

#endif
