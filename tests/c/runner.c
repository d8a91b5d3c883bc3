/* runner ROUTINE HABIT [OPTIONS] calls a solver, and prints its results on lines that start with @. It is valid C and
   C++. OPTIONS is a file. e04ucc and e04ufc solve problem 71 of Hock and Schittkowski, e04unc 57 and e04ugc 74. */
#include <nag.h>
#include <nag_stdlib.h>
#include <nage04.h>
#include <nagx04.h>

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { STRIDE = 6, POINTS = 44 };
static const char *habit;
static NagError fail, *failure = &fail;
static Nag_E04_Opt settings, *options = &settings;
static Nag_Comm *comm;
static Integer calls, firsts, lasts, own_state[7];
static double own_lambda[7], own_h[16];

static int is(const char *name)
{
    return strcmp(habit, name) == 0;
}

static void show(const char *name, const double *values, int rows, int columns, int stride)
{
    printf("@%s", name);
    for (int k = 0; k < rows * columns; k++)
        printf(" %.17g", values[k / columns * stride + k % columns]);
    printf("\n");
}

static void show_whole(const char *name, const Integer *values, int length)
{
    printf("@%s", name);
    for (int k = 0; k < length; k++)
        printf(" %" NAG_IFMT, values[k]);
    printf("\n");
}

static void count_call(Nag_Comm *c)
{
    calls++;
    firsts += c->first;
    if (c->nf != calls || (comm && c->p != &calls))
        abort();
    if (is("stops") && calls == 4)
        c->flag = -7;
    if (is("undefined"))
        c->flag = -1;
}

static void NAG_CALL hs71_objective(Integer n, const double x[], double *objf, double g[], Nag_Comm *c)
{
    double sum = x[0] + x[1] + x[2];
    *objf = x[0] * x[3] * sum + x[2];
    if (c->flag == 2 && !is("no_derivatives")) {
        g[0] = x[3] * (x[0] + sum);
        g[1] = is("wrong_gradient") ? -5 : x[0] * x[3];
        g[2] = x[0] * x[3] + 1;
        g[n - 1] = x[0] * sum;
    }
    count_call(c);
}

static void NAG_CALL hs71_constraints(Integer n, Integer ncnlin, const Integer needc[], const double x[], double conf[],
                                      double conjac[], Nag_Comm *c)
{
    if (needc[0] <= 0 || needc[ncnlin - 1] <= 0)
        abort();
    conf[0] = x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3];
    conf[1] = x[0] * x[1] * x[2] * x[3];
    for (int j = 0; j < 4 && c->flag == 2 && !is("no_derivatives"); j++) {
        conjac[j] = 2 * x[j];
        conjac[n + j] = conf[1] / x[j];
    }
}

static void NAG_CALL hs57_constraint(Integer n, Integer ncnlin, const Integer needc[], const double x[], double conf[],
                                     double conjac[], Nag_Comm *c)
{
    conf[ncnlin - needc[0]] = (0.49 - x[0]) * x[1];
    if (c->flag == 2) {
        conjac[0] = -x[1];
        conjac[n - 1] = 0.49 - x[0];
    }
}

static void NAG_CALL hs57_model(Integer m, Integer n, const double x[], double f[], double fjac[], Integer tdfjac,
                                Nag_Comm *c)
{
    static const int ages[POINTS] = {8,  8,  10, 10, 10, 10, 12, 12, 12, 12, 14, 14, 14, 16, 16,
                                     16, 18, 18, 20, 20, 20, 22, 22, 22, 24, 24, 24, 26, 26, 26,
                                     28, 28, 30, 30, 30, 32, 32, 34, 36, 36, 38, 38, 40, 42};
    for (Integer i = 0; i < m; i++) {
        double factor = exp(-x[1] * (ages[i] - 8));
        f[i] = x[0] + (0.49 - x[0]) * factor;
        if (c->flag == 2 && c->needf == 0 && !is("no_derivatives")) {
            fjac[i * tdfjac] = 1 - factor;
            fjac[i * tdfjac + n - 1] = (x[0] - f[i]) * (ages[i] - 8);
        }
    }
    count_call(c);
}

/* The two angles come first, since only they are nonlinear in the constraints. */
static void NAG_CALL hs74_rows(Integer ncnln, Integer njnln, Integer nnzjac, const double x[], double conf[],
                               double conjac[], Nag_Comm *c)
{
    double angles[] = {-x[0], -x[1], x[0], x[0] - x[1], x[1], x[1] - x[0]}, slopes[6];
    for (int k = 0; k < nnzjac; k++)
        slopes[k] = 1000 * cos(angles[k] - 0.25);
    double jacobian[] = {-slopes[0], slopes[2] + slopes[3], -slopes[5], -slopes[1], -slopes[3], slopes[4] + slopes[5]};
    for (int i = 0; i < ncnln && c->flag != 1; i++)
        conf[i] = 1000 * (sin(angles[njnln * i] - 0.25) + sin(angles[njnln * i + 1] - 0.25));
    if (c->flag != 0 && !is("no_derivatives"))
        memcpy(conjac, jacobian, sizeof jacobian);
    lasts += c->last;
}

static void NAG_CALL hs74_cost(Integer nonln, const double x[], double *objf, double objgrad[], Nag_Comm *c)
{
    if (c->flag != 1)
        *objf = 1e-6 * pow(x[2], 3) + 2e-6 / 3 * pow(x[3], 3);
    for (int j = 0; j < nonln && c->flag != 0 && !is("no_derivatives"); j++)
        objgrad[j] = j < 2 ? 0 : is("wrong_gradient") ? 5 : (5 - j) * 1e-6 * x[j] * x[j];
    lasts += c->last;
    count_call(c);
}

static void NAG_CALL watch(const Nag_Search_State *st, Nag_Comm *c)
{
    if (c->g_prt) {
        const Nag_GPrintSt *checks = st->gprint;
        double figures[] = {(double)checks->g_chk.g_error, (double)checks->g_chk.obj_stop, st->g[3],
                            checks->f_comp[3].gdiff, st->conjac[5], checks->c_comp[5].gdiff};
        show("checks", figures, 1, 6, 0);
    }
    if (c->it_maj_prt) {
        Integer counts[] = {st->iter, st->nz, st->bnd, st->lin, st->nln, st->nactiv, st->violtn_small, st->refactor};
        double figures[] = {st->objf, st->ax[0], st->cx[1], st->diagr[0], st->norm_gf};
        show_whole("major_counts", counts, 8);
        show("major_figures", figures, 1, 5, 0);
    }
    if (c->it_prt)
        show_whole("minor", &st->iter, 1);
    if (c->sol_sqp_prt) {
        show("shown_lambda", st->lambda, 1, 7, 0);
        show("shown_bu", st->bu, 1, 7, 0);
        show_whole("shown_state", st->state, 7);
    }
}

static void NAG_CALL handle(const char *message, int code, const char *name)
{
    printf("handler: %s %d %s\n", name, code == NW_TOO_MANY_ITER, message);
}

static void show_options(int total, int n, int ncnlin)
{
    if (!options || !options->state || (fail.code != NE_NOERROR && !is("no_init_fail")))
        return;
    show_whole("istate", options->state, total);
    show("clamda", options->lambda, 1, total, 0);
    show_whole("iter", ncnlin ? &options->iter : &options->major_iter, 1);
    if (ncnlin) {
        show("cjac", options->conjac, ncnlin, n, n);
        show("r", options->h, n, n, n);
    }
}

static void communicate(Integer n, const double a[], const double bl[], const double bu[], double x[], const char *path)
{
    char cwsav[400];
    Nag_Boolean lwsav[120];
    Integer irevcm = 0, iter, iwsav[610], istate[7], needc[2], iwork[17];
    double rwsav[475], c[2], cjac[2 * STRIDE], clamda[7], objf, g[4], r[4 * STRIDE], work[192];
    Nag_Comm own;
    Nag_FileID file, monitor = 1;
    char text[40];
    nag_opt_nlp_revcomm_init("e04ufc", cwsav, 5, lwsav, 120, iwsav, 610, rwsav, 475, NAGERR_DEFAULT);
    if (path) {
        nag_open_file(strcmp(path, "stdin") ? path : "", 0, &file, NAGERR_DEFAULT);
        nag_opt_nlp_revcomm_option_set_file(file, lwsav, iwsav, rwsav, &fail);
        nag_close_file(file, NAGERR_DEFAULT);
    }
    if (is("monitors")) {
        nag_file_open("monitor.txt", 1, &monitor, NAGERR_DEFAULT);
        snprintf(text, sizeof text, "Monitoring File = %" NAG_IFMT, monitor);
        nag_opt_nlp1_option_string(text, lwsav, iwsav, rwsav, &fail);
    }
    if (is("bad_string"))
        e04uec("Step Limit = fast", lwsav, iwsav, rwsav, &fail);
    own.p = &calls;
    for (int requests = 1; fail.code == NE_NOERROR; requests++) {
        nag_opt_nlp_revcomm(&irevcm, n, 1, 2, is("bad_stride") ? 3 : STRIDE, STRIDE, STRIDE, a, bl, bu, &iter, istate,
                            c, cjac, clamda, &objf, g, r, x, needc, iwork, 17, work, is("short_work") ? 191 : 192,
                            cwsav, lwsav, iwsav, rwsav, &fail);
        if (irevcm == 0)
            break;
        own.flag = irevcm % 3 == 1 ? 0 : 2;
        own.first = calls == 0;
        own.nf = calls + 1;
        if (irevcm <= 3)
            hs71_objective(n, x, &objf, g, &own);
        else
            hs71_constraints(STRIDE, 2, needc, x, c, cjac, &own);
        if (own.flag < 0 || (is("abandons") && requests == 5))
            irevcm = own.flag < 0 ? own.flag : 0;
    }
    nag_file_close(monitor, NAGERR_DEFAULT);
    if (fail.code != NE_NOERROR)
        return;
    show("objf", &objf, 1, 1, 0);
    show("objgrd", g, 1, 4, 0);
    show("cjac", cjac, 2, 4, STRIDE);
    show("r", r, 4, 4, STRIDE);
    show("clamda", clamda, 1, 7, 0);
    show_whole("istate", istate, 7);
    show_whole("iter", &iter, 1);
}

static void solve_hs71(int reverse, const char *path)
{
    double a[] = {1, 1, 1, 1}, bl[] = {1, 1, 1, 1, -1e20, -1e20, 25}, bu[] = {5, 5, 5, 5, 20, 40, 1e20};
    double x[] = {1, 5, 5, 1}, g[4], objf;
    Integer n = is("no_variables") ? 0 : 4;
    bl[1] = is("crossed") ? 6 : is("not_a_number") ? NAN : 1;
    bl[4] = is("crossed_linear") ? 21 : -1e20;
    bl[6] = is("infinite_equality") ? 1e20 : 25;
    bu[4] = is("no_linear_point") ? 3 : 20;
    bu[5] = is("no_point") ? 10 : 40;
    if (reverse)
        communicate(n, a, bl, bu, x, path);
    for (int pass = 0; !reverse && pass < 1 + (is("warm") || is("own_memory") || is("bad_state")); pass++) {
        if (pass == 1) {
            options->start = Nag_Warm;
            options->state[2] = is("bad_state") ? 9 : 0;
            calls = firsts = 0;
        }
        nag_opt_nlp(n, 1, 2, a, is("bad_stride") ? 3 : 4, bl, bu, hs71_objective, hs71_constraints, x, &objf, g,
                    options, comm, failure);
    }
    show("x", x, 1, 4, 0);
    if (reverse || fail.code != NE_NOERROR)
        return;
    show("objf", &objf, 1, 1, 0);
    show("objgrd", g, 1, 4, 0);
    show_options(7, 4, 2);
}

static void solve_hs57(void)
{
    static const int hundredths[POINTS] = {49, 49, 48, 47, 48, 47, 46, 46, 45, 43, 45, 43, 43, 44, 43,
                                           43, 46, 45, 42, 42, 43, 41, 41, 40, 42, 40, 40, 41, 40, 41,
                                           41, 40, 40, 40, 38, 41, 40, 40, 41, 38, 40, 40, 39, 39};
    double a[] = {1, 1}, bl[] = {0.4, -4, 1, 0.09}, bu[] = {1e25, 1e25, 1e25, 1e25}, x[] = {0.4, 0};
    double y[POINTS], f[POINTS], objf, *fjac = NAG_ALLOC(POINTS * STRIDE, double);
    for (int i = 0; i < POINTS; i++)
        y[i] = hundredths[i] / 100.0;
    nag_opt_nlin_lsq(POINTS, 2, 1, 1, a, 2, bl, bu, y, hs57_model, hs57_constraint, x, &objf, f, fjac, STRIDE, options,
                     comm, failure);
    if (fail.code == NE_NOERROR) {
        show("x", x, 1, 2, 0);
        show("objf", &objf, 1, 1, 0);
        show("f", f, 1, POINTS, 0);
        show("fjac", fjac, POINTS, 2, STRIDE);
    }
    show_options(4, 2, 1);
    NAG_FREE(fjac);
    NAG_FREE(fjac);
}

static void solve_hs74(void)
{
    double a[] = {0, 0, 0, -1, 1, 0, 0, 0, 1, -1, -1, 3, -1, 2}, xs[10] = {0}, sinf, objf;
    double bl[] = {-0.55, -0.55, 0, 0, -894.8, -894.8, -1294.8, -0.55, -0.55, -1e25};
    double bu[] = {0.55, 0.55, 1200, 1200, -894.8, -894.8, -1294.8, 1e25, 1e25, 1e25};
    Integer ha[] = {1, 2, 3, 4, 5, 1, 2, 3, 4, 5, 1, 6, 2, 6}, ka[] = {0, 5, 10, 12, 14}, ninf;
    char names[10][10] = {"angle 1", "angle 2", "power 1", "power 2"}, *crnames[10];
    for (int j = 0; j < 10; j++)
        crnames[j] = names[j];
    if (options)
        options->crnames = crnames;
    if (is("long_name"))
        strcpy(names[4], "ninechars");
    ha[1] = is("duplicate") ? 1 : is("bad_row") ? 7 : 2;
    ka[4] = is("bad_columns") ? 13 : 14;
    bu[9] = is("bounded_objective") ? 0 : 1e25;
    bl[7] = is("no_linear_point") ? 2 : -0.55;
    bl[4] = is("crossed_nonlinear") ? 0 : -894.8;
    for (int pass = 0; pass < 1 + is("warm"); pass++) {
        if (pass == 1) {
            options->start = Nag_Warm;
            calls = firsts = lasts = 0;
        }
        nag_opt_nlp_sparse(hs74_rows, hs74_cost, is("no_variables") ? 0 : 4, 6, 3, 4, 2, 6, 14, a, ha, ka, bl, bu, xs,
                           &ninf, &sinf, &objf, comm, options, failure);
    }
    if (fail.code == NE_NOERROR) {
        show("x", xs, 1, 10, 0);
        show("objf", &objf, 1, 1, 0);
    }
    show_options(10, 4, 0);
}

int main(int count, char **arguments)
{
    const char *routine = arguments[1], *path = count > 3 ? arguments[3] : NULL;
    int reverse = strcmp(routine, "e04ufc") == 0;
    habit = arguments[2];
    comm = (Nag_Comm *)malloc(sizeof *comm);
    comm->p = &calls;
    INIT_FAIL(fail);
    if (!is("no_init"))
        nag_opt_init(options);
    if (path && !reverse)
        nag_opt_read(routine, path, options, is("echoes") ? TRUE : FALSE, "stdout", &fail);
    if (is("no_derivatives"))
        options->obj_deriv = options->con_deriv = FALSE;
    if (is("outfile"))
        strcpy(options->outfile, "report.txt");
    if (is("print_fun"))
        options->print_fun = watch;
    if (is("wrong_constant"))
        options->print_level = (Nag_PrintType)Nag_D_Sum;
    if (is("own_memory")) {
        options->state = own_state;
        options->lambda = own_lambda;
        options->h = own_h;
    }
    if (is("no_init_fail")) {
        failure = (NagError *)malloc(sizeof *failure);
        failure->print = TRUE;
        failure->handler = handle;
    }
    if (is("defaults") || is("stops_program")) {
        NAG_FREE(comm);
        comm = NAGCOMM_NULL;
        options = is("defaults") ? E04_DEFAULT : options;
        failure = NAGERR_DEFAULT;
    }

    if (fail.code == NE_NOERROR && strcmp(routine, "e04unc") == 0)
        solve_hs57();
    else if (fail.code == NE_NOERROR && strcmp(routine, "e04ugc") == 0)
        solve_hs74();
    else if (fail.code == NE_NOERROR)
        solve_hs71(reverse, path);
    Integer protocol[] = {firsts, lasts, fail.errnum, calls, settings.nf};
    show_whole("protocol", protocol, 5);
    if (fail.code != NE_NOERROR)
        printf("error %s\n", fail.message);
    if (options && !is("no_init")) {
        nag_opt_free(options, "all", NAGERR_DEFAULT);
        Integer kept[] = {options->state != NULL, options->lambda != NULL, options->h != NULL, options->conf != NULL};
        show_whole("kept", kept, 4);
    }
    if (failure != &fail)
        free(failure);
    free(comm);
    return 0;
}
