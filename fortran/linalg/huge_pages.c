/* Asks Linux to back a large array with huge pages, as NumPy does. With small ones, about a tenth of a large solve is
 * page faults. It is only a hint, and may fail. */
#define _DEFAULT_SOURCE
#include <stdint.h>
#include <sys/mman.h>

void pynag_prefer_huge_pages(void *array, int64_t bytes)
{
#ifdef MADV_HUGEPAGE
    const uintptr_t page = 4096, first = ((uintptr_t)array + page - 1) / page * page;
    madvise((void *)first, (uintptr_t)array + bytes - first, MADV_HUGEPAGE);
#endif
}
