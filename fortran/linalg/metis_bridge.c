/* Calls METIS 5, if the program is linked with it, and undoes what it does to the process: it seeds and draws from
 * rand(), and replaces the handlers of two signals. */
#define _DEFAULT_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>

enum { option_count = 40, metis_ok = 1 };

#ifdef __ELF__
__attribute__((weak)) int METIS_SetDefaultOptions(void *options);
__attribute__((weak)) int METIS_NodeND(int *order, int *start, int *neighbour, int *weight, int *options,
                                       int *sequence, int *rank);
__attribute__((weak)) int METIS_ComputeVertexSeparator(int *order, int *start, int *neighbour, int *weight,
                                                       int *options, int *separator_size, int *part);
__attribute__((weak)) int gk_malloc_init(void);
__attribute__((weak)) void gk_malloc_cleanup(int show_statistics);
#else
static int (*const gk_malloc_init)(void);
static void (*const gk_malloc_cleanup)(int);
static int (*const METIS_SetDefaultOptions)(void *);
static int (*const METIS_NodeND)(int *, int *, int *, int *, int *, int *, int *);
static int (*const METIS_ComputeVertexSeparator)(int *, int *, int *, int *, int *, int *, int *);
#endif

static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;
static sigjmp_buf out_of_memory; /* both belong to the holder of the mutex */
static pthread_t holder;

/* The length of its default options shows whether its integers are ours. */
int pynag_has_metis(void)
{
    int options[2 * option_count] = {0};
    if (!METIS_SetDefaultOptions || !METIS_NodeND || !METIS_ComputeVertexSeparator) return 0;
    METIS_SetDefaultOptions(options);
    return options[option_count] == 0;
}

static void escape(int number)
{
    if (pthread_equal(pthread_self(), holder)) siglongjmp(out_of_memory, 1);
}

/* METIS raises SIGABRT when memory runs out. METIS_NodeND catches that and frees what it took; the routine for one
 * separator does neither. */
static int separate(int order, int *start, int *neighbour, int *part)
{
    const struct sigaction catching = {.sa_handler = escape};
    const int tracked = gk_malloc_init && gk_malloc_cleanup;
    volatile int status = 0;
    int size;

    if (tracked && !gk_malloc_init()) return 0;
    holder = pthread_self();
    if (!sigsetjmp(out_of_memory, 1)) {
        sigaction(SIGABRT, &catching, NULL);
        status = METIS_ComputeVertexSeparator(&order, start, neighbour, NULL, NULL, &size, part);
    }
    if (tracked) gk_malloc_cleanup(0);
    return status;
}

/* The graph is numbered from 0. With `whole`, result is each vertex's rank in a nested dissection. Otherwise it is the
 * vertex's part: 0, 1, or 2 for the separator. Returns whether that worked. */
int pynag_metis_dissect(int order, int *start, int *neighbour, int whole, int *result, int *scratch)
{
    int32_t generator[32];
    struct sigaction on_abort, on_terminate;
    sigset_t terminate, mask;
    int status;

    sigemptyset(&terminate);
    sigaddset(&terminate, SIGTERM);
    pthread_mutex_lock(&one_at_a_time);
    pthread_sigmask(SIG_BLOCK, &terminate, &mask);
    sigaction(SIGABRT, NULL, &on_abort);
    sigaction(SIGTERM, NULL, &on_terminate);
    char *callers_generator = initstate(1, (char *)generator, sizeof generator);
    if (whole)
        status = METIS_NodeND(&order, start, neighbour, NULL, NULL, scratch, result);
    else
        status = separate(order, start, neighbour, result);
    setstate(callers_generator);
    sigaction(SIGABRT, &on_abort, NULL);
    sigaction(SIGTERM, &on_terminate, NULL);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    pthread_mutex_unlock(&one_at_a_time);
    return status == metis_ok;
}
