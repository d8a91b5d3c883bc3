/* NagError, and the checks of arguments that the solvers share. */
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "calls.h"

void pynag_c_fail(Call *call, Code code, const char *format, ...)
{
    if (call->code != NE_NOERROR)
        return;
    call->code = code.value;
    int used = snprintf(call->message, sizeof call->message, "%s:\n  ", code.name);
    va_list values;
    va_start(values, format);
    vsnprintf(call->message + used, sizeof call->message - used, format, values);
    va_end(values);
}

void pynag_c_check_range(Call *call, Code code, const char *name, Integer value, Integer lowest, Integer highest,
                         const char *rule)
{
    if (value < lowest || value > highest)
        pynag_c_fail(call, code, "On entry, %s = %ld, but %s is required (here %ld to %ld).", name, value, rule, lowest,
                     highest);
}

void pynag_c_check_present(Call *call, const char *name, bool present)
{
    if (!present)
        FAIL(call, NE_BAD_PARAM, "On entry, %s is null, but it is needed.", name);
}

void pynag_c_fail_to_begin(Call *call, const char *fault)
{
    if (fault[0] == '\0')
        FAIL(call, NE_ALLOC_FAIL, "Memory ran out.");
    FAIL(call, NE_BAD_PARAM, "On entry, %s (counting from 1).", fault);
}

void pynag_c_return(const Call *call, NagError *fail)
{
    if (fail) {
        fail->code = call->code;
        fail->errnum = call->errnum;
        strcpy(fail->message, call->code == NE_NOERROR ? "NE_NOERROR:\n  No error." : call->message);
    }
    if (call->code == NE_NOERROR)
        return;
    if (!fail || fail->print) {
        fflush(stdout);
        fprintf(stderr, "Error or warning from %s. %s\n", call->routine, call->message);
    }
    if (!fail)
        exit(EXIT_FAILURE);
    if (fail->handler)
        fail->handler(fail->message, call->code, call->routine);
}

void *pynag_c_allocate(Call *call, size_t length, size_t size)
{
    if (call->code != NE_NOERROR)
        return NULL;
    void *memory = calloc(length > 0 ? length : 1, size);
    if (!memory)
        FAIL(call, NE_ALLOC_FAIL, "Memory ran out.");
    return memory;
}

/* The bridges catch NaN, on which these comparisons are quiet. */
void pynag_c_check_bounds(Call *call, BoundKind kind, const double *bl, const double *bu, Integer first, Integer last,
                          double infinite)
{
    static const Code crossed[] = {CODE(NE_BOUND), CODE(NE_BOUND_LCON), CODE(NE_BOUND_NLCON)};
    static const Code equal[] = {CODE(NE_BOUND_EQ), CODE(NE_BOUND_EQ_LCON), CODE(NE_BOUND_EQ_NLCON)};
    for (Integer j = first; j < last && call->code == NE_NOERROR; j++) {
        if (isgreater(bl[j], bu[j]))
            pynag_c_fail(call, crossed[kind], "On entry, bl[%ld] = %g exceeds bu[%ld] = %g.", j, bl[j], j, bu[j]);
        else if (bl[j] == bu[j] && fabs(bl[j]) >= infinite)
            pynag_c_fail(call, equal[kind], "On entry, bl[%ld] = bu[%ld] = %g, which counts as infinite.", j, j, bl[j]);
    }
}

void pynag_c_check_states(Call *call, Code code, const char *name, const Integer *state, Integer length, Integer lowest,
                          Integer highest)
{
    for (Integer j = 0; j < length && call->code == NE_NOERROR; j++)
        if (state[j] < lowest || state[j] > highest)
            pynag_c_fail(call, code, "On entry, %s[%ld] = %ld, but it must be from %ld to %ld.", name, j, state[j],
                         lowest, highest);
}

void pynag_c_conclude_dense(Call *call, const Code *codes, const Progress *progress, const char *how_stopped,
                            Integer flag)
{
    if (progress->ifail == IFAIL_OUT_OF_MEMORY) {
        FAIL(call, NE_ALLOC_FAIL, "Memory ran out.");
    } else if (progress->ifail < 0) {
        FAIL(call, NE_USER_STOP, "%s = %ld.", how_stopped, flag);
        call->errnum = flag;
    } else if (progress->ifail > 0) {
        pynag_c_fail(call, codes[progress->ifail], "%s", progress->message);
    }
}
