/* For LD_PRELOAD with glibc: makes each place where a library allocates fail once, in a process of its own.
 *
 * At the first large request from a new chain of calls, the process forks. The child gets no memory, and must end
 * with status 0 once it has seen a proper outcome. The parent goes on unharmed, and prints how each child fares. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);

enum { depth = 8, slots = 1 << 18, seconds_for_a_child = 60, output_buffer = 8192 };
static char *first_address, *last_address;
static size_t large;
static uint64_t seen[slots];
static int children;
static __thread int watching;
int is_child;

/* Requests of at least `bytes` are large, if this thread makes them from code between those addresses. */
void watch(char *first, char *last, size_t bytes)
{
    void *frame;
    backtrace(&frame, 1); /* its first call allocates */
    first_address = first, last_address = last, large = bytes, watching = 1;
}

static void wait_for_children(int left)
{
    for (; children > left; children--) {
        int status = -1;
        pid_t child = wait(&status);
        dprintf(STDOUT_FILENO, "%d ended: %d\n", child, status);
    }
}

void rest(void)
{
    watching = 0;
    wait_for_children(0);
}

static int is_watched(void *address) { return first_address <= (char *)address && (char *)address < last_address; }

static int is_new(uint64_t chain)
{
    size_t slot = chain % slots;
    while (seen[slot] && seen[slot] != chain) slot = (slot + 1) % slots;
    if (seen[slot]) return 0;
    seen[slot] = chain;
    return 1;
}

/* Other libraries allocate on our behalf: METIS, and Fortran's for intrinsics such as PACK. Its buffers for formatted
 * output have a fixed size and cannot report a failure, so they are spared. */
static int must_fail(size_t bytes, void *caller)
{
    void *frames[depth];
    uint64_t chain = 0;
    if (!watching || bytes < large || (bytes < output_buffer && !is_watched(caller))) return 0;
    watching = 0;
    int count = backtrace(frames, depth);
    for (int k = 0; k < count; k++)
        if (is_watched(frames[k])) chain = (chain + ((char *)frames[k] - first_address)) * 0x9e3779b97f4a7c15u | 1;
    if (chain && is_new(chain)) {
        wait_for_children(2);
        pid_t child = fork();
        if (child == 0) {
            alarm(seconds_for_a_child);
            children = 0;
            errno = ENOMEM;
            return is_child = 1;
        }
        children += child > 0;
        dprintf(STDOUT_FILENO, "%d began: %zu bytes at", child, bytes);
        for (int k = 0; k < count; k++) /* as addr2line takes them */
            if (is_watched(frames[k])) dprintf(STDOUT_FILENO, " %#tx", (char *)frames[k] - first_address - 1);
        dprintf(STDOUT_FILENO, "\n");
    }
    watching = 1;
    return 0;
}

#define FAILS(bytes) must_fail(bytes, __builtin_return_address(0))
void *malloc(size_t bytes) { return FAILS(bytes) ? NULL : __libc_malloc(bytes); }
void *calloc(size_t count, size_t size) { return FAILS(count * size) ? NULL : __libc_calloc(count, size); }
void *realloc(void *old, size_t bytes) { return FAILS(bytes) ? NULL : __libc_realloc(old, bytes); }
