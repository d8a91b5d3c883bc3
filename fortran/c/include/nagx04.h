/* Files, for options and monitoring. */
#ifndef PYNAG_NAGX04_H
#define PYNAG_NAGX04_H

#include "nag_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* mode is 0 to read, 1 to write and 2 to append. A null or empty name means standard input or output. */
void x04acc(const char *filename, Integer mode, Nag_FileID *fileid, NagError *fail);
void x04adc(Nag_FileID fileid, NagError *fail);

#ifdef __cplusplus
}
#endif

#define nag_open_file x04acc
#define nag_file_open x04acc
#define nag_close_file x04adc
#define nag_file_close x04adc

#endif
